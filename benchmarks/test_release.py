"""Today's speed over that of the release."""

import contextlib
import functools
import json
import os
import platform
import tempfile

import numpy as np
import pytest

from benchmarks.versions import (
    NOISE,
    compare,
    environment,
    run_at_once,
    serve,
    wall_times_by_turns,
)
from peac_bench._estimators.registry import BUILT_IN
from tests.support import ROOT, one_data_set, python

FIVE = "peac-lsq,peac-mle,ellipse-algebraic,ellipse-geometric,joint-mle"
# Without the second, Numba would add this processor's own features.
AVX2_ALONE = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
SIX_PHASES = np.linspace(np.pi / 2, np.pi, 6).tolist()
MOST_FIRST_USES = 4
MOST_PAIRS = 6
CONDITIONS = {
    **{f"σ = {sigma}": {"sigma": sigma} for sigma in (0.005, 0.02, 0.063, 0.3)},
    "θ = π": {"thetas": [np.pi]},
    "30 shots": {"shots": 30},
    "30,000 shots": {"shots": 30_000},
}
# The shots must stay in the processor's cache, as they do in a run. From main memory, one process
# can read a third slower than another, depending on the pages that it was given.
REPLICATIONS = 180
# The fits of those that take about 20 ms, which is a few turns on the core
REPEATS = dict.fromkeys(BUILT_IN, 40) | {
    "peac-lsq": 7,
    "peac-mle": 7,
    "ellipse-geometric": 8,
    "joint-mle": 3,
    "joint-robust": 1,
}


@pytest.fixture(scope="module", params=["native", "haswell"])
def on_each_processor(request, release, today, tmp_path_factory):
    """Pairs of both versions by number, compiled for this processor or for one with AVX2 alone."""
    variables, folder = {}, tmp_path_factory.mktemp(request.param)
    if request.param == "haswell":
        if platform.machine() not in ("x86_64", "AMD64"):
            pytest.skip("needs an x86 processor")
        variables = AVX2_ALONE
    with contextlib.ExitStack() as stack:

        @functools.cache
        def pair(number):
            order = -1 if number % 2 else 1  # The versions alternate in starting first.
            servers = (serve(source, folder, **variables) for source in (release, today)[::order])
            return [stack.enter_context(server) for server in servers][::order]

        yield pair


def one_core(**settings):
    return f"pb.run(pb.Scan(**{settings}), workers=1)"


@pytest.mark.parametrize(
    "line",
    [
        one_core(theta="0.5pi:pi:6", estimators=FIVE, replications=400),
        one_core(theta="1:3:200", estimators="ellipse-algebraic", replications=2),
        "for theta in range(20): pb.simulate(theta)",
    ],
    ids=["scan", "tiny cells", "shots"],
)
def test_nothing_is_slower(check, line):
    check(line, 1)


def compare_fits(pair, estimator, limit, thetas=SIX_PHASES, shots=300, **settings):
    """The fits alone, since setting up a run would hide a slower fit in so short a round."""

    def ratio_in(pairs):
        count = max(REPLICATIONS * 300 // max(shots, 300) // len(thetas), 1)
        cell = f"pb.simulate(t, replications={count}, shots={shots}, **{settings})"
        for each in pairs:
            run_at_once(each, f"shots = np.concatenate([{cell} for t in {thetas}], axis=1)")
        fit = f"pb.estimate(*shots, {estimator!r}, [np.pi / 4, 3 * np.pi / 4])"
        return compare(pairs, f"for _ in range({REPEATS[estimator]}): {fit}", limit)

    ratio = ratio_in([pair(0)])
    # Now and then one process runs a kernel up to a fifth slower than another, all its life.
    # So a miss is measured again with several processes of each version.
    return ratio if ratio.factor >= limit else ratio_in(list(map(pair, range(MOST_PAIRS))))


@pytest.mark.parametrize("on_each_processor", ["haswell"], indirect=True)
@pytest.mark.parametrize(
    ("estimator", "sigma", "factor"),
    [
        ("peac-lsq", 0.063, 1.1),
        ("peac-mle", 0.063, 1.1),
        ("peac-lsq", 0.005, 1.2),
        ("peac-mle", 0.005, 1.4),
    ],
)
def test_peac_is_faster_with_avx2(on_each_processor, required, report, estimator, sigma, factor):
    ratio = compare_fits(on_each_processor, estimator, required(factor), sigma=sigma)
    report(f"{ratio} times as fast as the release")
    assert ratio.factor >= required(factor)


def test_peac_is_compact_on_arm64(release, report):
    """Instructions stand in for the time, which only an ARM64 machine could measure."""

    def counts(source, *target):
        script = ROOT / "benchmarks/instructions.py"
        with python(script, *target, env=environment(source, **AVX2_ALONE), stderr=None) as process:
            return json.loads(process.communicate()[0])

    old = counts(release, "x86_64-unknown-linux-gnu", "haswell")
    new = counts(ROOT, "arm64-apple-darwin", "apple-m1")
    ratios = {name: new[name] / old[name] for name in old}
    listed = ", ".join(f"{name}: {new[name]} / {old[name]} = {ratios[name]:.2f}" for name in old)
    report(f"instructions for an Apple M1, over the release's for AVX2: {listed}")
    assert max(ratios.values()) <= 1.7


@pytest.mark.parametrize("estimator", REPEATS)
def test_no_estimator_is_slower_anywhere(on_each_processor, required, report, estimator):
    ratios = {
        name: compare_fits(on_each_processor, estimator, required(1), **condition)
        for name, condition in CONDITIONS.items()
    }
    report(", ".join(f"{name}: {ratio}" for name, ratio in ratios.items()))
    assert min(ratio.factor for ratio in ratios.values()) >= required(1)


@pytest.mark.skipif(os.name != "posix", reason="needs to pause a process")
@pytest.mark.parametrize("command", ["run", "fit shots.csv --plot a.png"])
def test_the_first_use_is_no_slower(release, today, required, tmp_path, report, command):
    """Wall time with an empty cache, on two cores. A close result is pooled with further rounds."""

    def start(source):
        folder = tempfile.mkdtemp(dir=tmp_path)
        np.savetxt(f"{folder}/shots.csv", np.transpose(one_data_set(2.8, outliers=0.02)))
        variables = environment(source, NUMBA_CACHE_DIR=folder, LOKY_MAX_CPU_COUNT="2")
        options = {"cwd": folder, "env": variables, "start_new_session": True}
        return python("-m", "peac_bench", *command.split(), **options)

    rounds = []
    while len(rounds) < MOST_FIRST_USES:
        with start(release) as first, start(today) as second:
            rounds.append(wall_times_by_turns(first, second))
            for process in (first, second):
                assert "Compiling" in process.communicate()[1]
                assert process.returncode == 0
        old, new = np.mean(rounds, axis=0)
        if abs(old / new / required(1) - 1) > NOISE / 2:
            break
    report(f"{new:.1f} s, or {old / new:.2f} times as fast as the release")
    assert old / new >= required(1)
