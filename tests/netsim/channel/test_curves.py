"""The channel against what others have published, and against a closed form."""

from math import sqrt

import pytest

from benchmarks import radio_curves


def test_802_11p_delivers_as_in_all_22_published_curves(shared_data):
    errors = radio_curves.delivery_errors(shared_data / "radio", frames=1500)
    assert len(errors) == 22
    assert {setting: error for setting, error in errors.items() if error > 0.06} == {}


def test_the_channel_is_as_busy_as_published_at_all_16_settings(shared_data):
    errors = radio_curves.busy_ratio_errors(shared_data / "radio")
    assert len(errors) == 16
    assert max(errors.values()) <= 0.03


def test_sidelink_delivers_as_in_the_published_curve(shared_data):
    assert radio_curves.sidelink_error(shared_data / "radio", frames=1500) <= 0.05


@pytest.mark.parametrize("senders", radio_curves.CONTENDERS)
def test_stations_that_wait_together_tie_as_often_as_equal_windows_make_them(senders):
    rounds, expected = 1500, radio_curves.tied_share_in_theory(senders)
    # Frames tie in pairs, so only half of them are separate trials.
    deviation = sqrt(expected * (1 - expected) / (rounds * senders / 2))
    assert radio_curves.tied_share(senders, rounds) == pytest.approx(expected, abs=3 * deviation)
