"""The cost of `fit`, whose intervals need simulations beside the bootstrap."""

import tracemalloc

import peac_bench as pb
from benchmarks.versions import speedup
from peac_bench import measured


def test_fit_takes_at_most_three_times_as_long_as_in_the_release(versions, report):
    line = "pb.measured.fit(*(each[0] for each in pb.simulate(2.5, replications=1)))"
    factor = 1 / speedup(*versions, line)
    report(f"{factor:.2f} times the release's time")
    assert factor < 3


def test_memory_does_not_grow_with_the_resamples(report):
    (plus,), (minus,) = pb.simulate(2.5, replications=1)

    def peak(bootstrap):
        tracemalloc.start()
        try:
            measured.fit(plus, minus, "ellipse-algebraic", bootstrap=bootstrap, workers=1)
            return tracemalloc.get_traced_memory()[1] / 1e6
        finally:
            tracemalloc.stop()

    _, few, many = map(peak, (2, 1000, 300_000))
    report(f"{few:.1f} MB with 1000 resamples, {many:.1f} MB with 300,000")
    assert many < 1.2 * few
