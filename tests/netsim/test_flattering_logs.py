"""Logs that a wrong guess would make better or worse than their network was."""

import bz2
import io
import zipfile
from statistics import median

import pytest

from colane.api import load_checked, replay
from colane.netsim.traces.logs.log import LogError
from colane.scenarios.errors import InputError
from tests.netsim import log_writers as write
from tests.netsim.test_log_kinds import KINDS, load, parse

ONE_WAY = {"trace_round_trip": False}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("owping.txt", "one way, or round trips.*says 'one way'.*trace_round_trip"),
        ("owping_both.txt", "both directions.*trace_device.*'car edge', 'edge car'"),
        ("tshark.csv", "rows have no delay.*requests in a packet capture.*trace_empty_rows"),
        ("mahimahi.down", "times and no delays.*Mahimahi"),
    ],
)
def test_a_log_in_doubt_is_refused_with_its_question(name, cause):
    with pytest.raises(InputError, match=cause):
        load(KINDS / name)


@pytest.mark.parametrize(
    ("name", "keys", "median_ms", "lost", "round_trip"),
    [
        ("owping.txt", ONE_WAY, 60, 3, False),
        ("owping_both.txt", ONE_WAY | {"trace_device": "car edge"}, 70, 1, False),
        ("owping_both.txt", ONE_WAY | {"trace_device": "edge car"}, 40, 0, False),
        ("tshark.csv", {"trace_empty_rows": "skip", "trace_unit": "s"}, 42, 0, True),
        ("omnet_title.csv", {}, 61, 0, False),
    ],
)
def test_once_it_is_answered_the_log_is_read_right(name, keys, median_ms, lost, round_trip):
    trace = load(KINDS / name, **keys)
    assert median(filter(None, trace.delays_ms)) == pytest.approx(median_ms, abs=0.5)
    assert (trace.delays_ms.count(None), trace.round_trip) == (lost, round_trip)


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("owping_both.txt", ONE_WAY, "both directions"),
        ("mahimahi.down", {"trace_unit": "ms"}, "Mah"),
    ],
)
def test_another_key_does_not_let_the_mistake_through(name, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(KINDS / name, **keys)


@pytest.mark.parametrize(
    "heading",
    ["endToEndDelay (ms)", "e2e_latency_ms", "PdcpDelay_ms", "rlc delay [ms]", "v2v_delay_ms"],
)
def test_a_delay_that_is_one_way_by_custom_is_not_halved(heading):
    assert not parse(f"t_s,{heading}\n0,60\n1,61\n").round_trip


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "time(s)\tcellId\trnti\tlcid\tdelay(s)\n0.1\t1\t2\t3\t0.06\n0.2\t1\t2\t3\t0.05\n",
            "'rnti'",
        ),
        ("# end-to-end\ndelay\n60\n61\n", "'end to end'"),
        ('{"tool": "E2E probe", "delay_ms": [60, 61]}', "'e2e'"),
        ("t_s,mac_delay_ms\n0,60\n1,61\n", "'mac'"),
        ("tx_time_s,rx_time_s,delay_ms\n0,0.06,60\n1,1.061,61\n", "sending and of receiving"),
        ("t_s,src,dst,owd_ms\n0,a,b,70\n1,a,b,71\n2,b,a,40\n3,b,a,41\n", "both directions"),
        ("t_s,dir,owd_ms\n0,out,70\n1,out,71\n2,in,40\n3,in,41\n", "both directions"),
        ("t_s,speed,rtt_ms\n" + "".join(f"{t},9,20\n{t}.5,9,\n" for t in range(12)), "12 of 24"),
        ("Time,Protocol,RTT (ms)\n0,ICMP,\n0.02,ICMP,20\n", "packet capture"),
        ("\n".join(f"{0.013 * at:.3f}" for at in range(30)), "times and no delays"),
    ],
)
def test_other_logs_of_those_kinds_are_refused_too(text, cause):
    with pytest.raises(LogError, match=cause):
        parse(text)


def test_heavy_loss_is_believed_where_the_log_or_the_user_says_so():
    rows = "".join(f"{at},{'' if at % 2 else 20}\n" for at in range(24))
    assert parse("seq,rtt_ms\n" + rows).delays_ms.count(None) == 12
    assert parse("t_s,rtt_ms\n" + rows, trace_empty_rows="lost").delays_ms.count(None) == 12


def test_a_log_with_no_sign_either_way_keeps_its_meaning_and_draws_a_warning(tmp_path):
    (path := tmp_path / "log.csv").write_text("t_s,latency_ms\n0,60\n1,61\n")
    [warning] = load_checked("paper", {"network.trace": path}).warnings
    assert "twice as slow" in warning and load(path).round_trip
    told = {"network.trace": path, "network.trace_round_trip": True}
    assert not load_checked("paper", told).warnings


def test_a_run_whose_log_is_now_in_doubt_still_replays(simulate, tmp_path):
    keys = {"network.trace": KINDS / "owping.txt", "network.trace_round_trip": True}
    folder = simulate("paper", keys | {"duration_s": 0.2}).folder
    for name, told, as_released in [
        ("scenario.toml", "trace_round_trip = true", ""),
        ("summary.json", '"controller_revision"', '"unread"'),
    ]:
        (folder / name).write_text((folder / name).read_text().replace(told, as_released))
    again = replay(folder, out=tmp_path, report=False)
    assert again.complete and "would be refused today" in again.summary["network"][0]


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_is_unpacked_at_any_level(level, tmp_path):
    (tmp_path / "log").write_bytes(bz2.compress(b"rtt_ms\n20\n", level))
    assert load(tmp_path / "log").delays_ms == [20]


def test_a_formula_with_no_stored_result_is_no_lost_probe(tmp_path):
    path, rows = tmp_path / "log.xlsx", [["t_s", "rtt_ms", "note"], [0, 20, "=A2"], [1, 21]]
    path.write_bytes(write.workbook(log=rows))
    assert load(path).delays_ms == [20, 21]
    path.write_bytes(data := write.workbook(log=[*rows, [2, '=IF(A4>1,"",20)']]))
    with pytest.raises(InputError, match="cell B4 is a formula whose result is not stored"):
        load(path)
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(path, "w") as saved:
        for name in old.namelist():  # as a spreadsheet stores empty text
            saved.writestr(name, old.read(name).replace(b'<c r="B4"', b'<c r="B4" t="str"'))
    assert load(path).delays_ms == [20, 21, None]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("31. Okt 2025", "1. Nov 2025"),
        ("Mi 31 Dez 2025", "Do 1 Jan 2026"),
        ("30 April 2025", "1 Mai 2025"),
        ("Fr Feb 28", "Sa Mär 1"),
        ("Feb 28", "Mar 1"),
        ("Feb 28", "Feb 29"),
        ("Feb 29", "Mar 1"),
        ("Dec 31", "Jan 1"),
        ("31 Dez", "1 Jan"),
    ],
)
def test_a_log_runs_on_through_midnight(before, after):
    trace = parse(f"time;rtt_ms\n{before} 23:59:59;20\n{after} 00:00:01;21\n")
    assert (trace.times_s, trace.delays_ms) == ([0, 2], [20, 21])
