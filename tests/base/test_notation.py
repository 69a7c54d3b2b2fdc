import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench._base.notation import parse_values
from peac_bench._experiment.settings import COUNTS, SETTINGS, check_setting

ENDS = st.floats(1e-12, 1e9)


@given(ENDS, ENDS, st.integers(2, 30), st.sampled_from([1, -1]))
def test_a_logarithmic_range_is_rounded_correctly(start, stop, count, sign):
    with mpmath.workdps(60):
        first, last = mpmath.mpf(repr(start)), mpmath.mpf(repr(stop))
        steps = mpmath.linspace(0, 1, count)
        expected = [sign * float(first * (last / first) ** step) for step in steps]
    found = parse_values("x", f"{sign * start!r}:{sign * stop!r}:{count}:log")
    assert found == expected
    assert (found[0], found[-1]) == (sign * start, sign * stop)


@given(st.floats(-1e9, 1e9), ENDS, st.integers(2, 300))
def test_a_plain_range_has_the_bits_of_linspace(start, stop, count):
    found = parse_values("x", f"{start!r}:{stop!r}:{count}")
    assert found == np.linspace(start, stop, count).tolist()


def test_round_values_on_the_way_are_those_that_a_user_would_type():
    assert pb.Scan(sigma="0.001:0.1:9:log").sigma[::4] == (0.001, 0.01, 0.1)
    assert pb.Scan(sigma="0, 0.001:0.1:3: LOG, 0.1:0.3:2").sigma == (0, 0.001, 0.01, 0.1, 0.3)


def test_counts_are_rounded_and_come_once():
    scan = pb.Scan(
        shots="100:1000:3:log", atoms="1e2:1e4:5:log", phase_steps="1:4:7:log", phase_noise=1
    )
    assert (scan.shots, scan.phase_steps) == ((100, 316, 1000), (1, 2, 3, 4))
    assert scan.atoms == (100, 316, 1000, 3162, 10000)
    with pytest.raises(pb.InputError, match="whole number"):
        pb.Scan(shots="100:101:3")


def test_the_counts_are_the_settings_that_must_be_whole():
    def must_be_whole(name):
        try:
            check_setting(name, 100.5)
        except pb.InputError as error:
            return "whole number" in str(error)

    assert set(filter(must_be_whole, SETTINGS)) == set(COUNTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0:1:5:log", "cannot reach or cross 0"),
        ("-1:1:5:log", "cannot reach or cross 0"),
        ("1:2:5:lin", "0.001:0.1:9:log for equal ratios"),
        ("1:2:5:log:log", "start:stop:count"),
        ("1:2:1:log", "whole number from 2"),
        ("1:2:log", "start:stop:count"),
        ("1:inf:3:log", "finite"),
        ("1:2:1e7:log", "above the limit"),
    ],
)
def test_refuses(text, message):
    with pytest.raises(pb.InputError, match=message):
        pb.Scan(theta=text)
