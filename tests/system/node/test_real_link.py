"""Processes behind forwarders on loopback. A slow machine only adds to what is asserted here."""

from benchmarks.real_link import behind_forwarders


def test_a_forwarders_delay_is_found_and_booked_as_a_link(tmp_path):
    run = behind_forwarders(tmp_path / "run", 30.0, 2.0)
    links = {(link["process"], link["to"]): link["median_ms"] for link in run.figures["real_links"]}
    assert run.complete and links["sa", "world"] >= 30.0 and links["sa", "netsim"] >= 30.0
    assert run.steps.link_ms.any()
