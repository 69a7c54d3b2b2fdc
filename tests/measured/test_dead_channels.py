"""A channel without a fringe gets no quote, and a live pair keeps its own."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

import peac_bench as pb
from peac_bench import measured
from peac_bench.measured._verdict import examine
from tests.measured.dead_channels import KINDS, PHASES, dead, live, quoted
from tests.support import one_data_set

pytestmark = pytest.mark.filterwarnings("ignore:.*failed on")


@pytest.mark.parametrize("name", ["dead-channel", "wandering-channel"])
def test_files_with_a_dead_channel(cli, inputs, name):
    _, out, err = cli("fit", inputs / f"{name}.csv", "--bootstrap 2 --json")
    assert {(row["verdict"], row["quote"]) for row in json.loads(out)} == {("no ellipse", None)}
    assert "Quote nothing: the two signals show no fringe that they share." in err
    assert "a dead channel" in err


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_dead_group_loses_its_quote(kind):
    shots = np.hstack([one_data_set(2.0), dead(kind, "random", 300, np.random.default_rng(0))])
    with pytest.warns(UserWarning, match="in group 1 .* dead"):
        first, second = measured.analyse(*shots, "joint-mle", by=np.arange(600) // 300, bootstrap=2)
    assert (bool(first.quote), second.quote, second.scan) == (True, None, None)


def test_stability_and_a_matching_scan_refuse_a_dead_channel():
    shots = dead("white", "random", 200, np.random.default_rng(0))
    with pytest.raises(pb.InputError, match="dead"):
        measured.stability(*shots)
    with pytest.warns(match="dead"), pytest.raises(pb.InputError, match="no scan"):
        measured.matching_scan(*shots)


@pytest.mark.parametrize(("index", "name"), [(0, "plus"), (1, "minus")])
def test_a_constant_channel_is_named(index, name):
    shots = np.array(one_data_set(2.0))
    shots[index] = 0.5
    with pytest.warns(UserWarning, match=f"The signal {name} is 0.5 in every shot"):
        [report] = measured.analyse(*shots, "joint-mle", bootstrap=2)
    assert report.quote is None


def test_common_noise_makes_no_fringe_of_two_dead_channels():
    def make(rng):
        return rng.normal(0, 2, 100) + rng.normal(0, 1, (2, 100))

    # 4 in 100 pass, and 25 would if dependence were enough.
    assert quoted(make, data_sets=150) < 19


@pytest.mark.parametrize("phase", ["random", "stepped"])
def test_many_shots_show_a_faint_fringe(phase):
    assert quoted(live, phase, 1000, data_sets=5, sigma=0.35) == 5


def test_filtered_noise_on_a_slow_sweep_is_no_wandering_channel():
    def make(rng):
        filtered = lfilter([0.6], [1, -0.8], rng.normal(0, 0.1, (2, 300)))
        return live("swept once", 300, rng, sigma=0) + filtered

    assert quoted(make, data_sets=12) > 6


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_does_not_matter(scale):
    rng, unit = np.random.default_rng(0), np.array([[scale], [1]])
    assert examine(unit * live("random", 200, rng)).experiment
    assert examine(unit * dead("white", "random", 200, rng)).lacks_fringe


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_few_dead_channels_get_a_quote(kind):
    # About 2 of these 750 pass.
    partners = (*PHASES, "wandering", None)
    assert sum(quoted(dead, kind, phase, 60, data_sets=150) for phase in partners) < 750 / 50


@pytest.mark.slow
def test_few_live_pairs_get_none():
    # About 2 of these 1200 do not.
    assert sum(quoted(live, phase, 60, data_sets=400) for phase in PHASES) > 1200 - 16
