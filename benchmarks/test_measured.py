"""The cost of `fit`, whose intervals need simulations beside the bootstrap, and of `stability`."""

import time
import tracemalloc

import numpy as np

import peac_bench as pb
from peac_bench import measured


def analyse(shots):
    signals = f"(each[0] for each in pb.simulate(2.5, shots={shots}, replications=1))"
    return f"pb.measured.analyse(*{signals}, workers=1)"


def test_analyse_of_few_shots_is_no_slower(check):
    check(analyse(300), 1)


def test_analyse_of_many_shots_is_no_slower(check):
    check(analyse(20_000), 1, warm_up=analyse(300))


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


def test_stability_grows_as_n_log_n_in_time_and_as_n_in_memory(report):
    def cost(shots):
        plus, minus = (each[0] for each in pb.simulate(2.0, shots=shots, replications=1))
        times = np.cumsum(np.random.default_rng(0).normal(3, 0.2, shots))
        tracemalloc.start()
        try:
            began = time.thread_time()
            measured.stability(plus, minus, times)
            return np.array([time.thread_time() - began, tracemalloc.get_traced_memory()[1] / 1e6])
        finally:
            tracemalloc.stop()

    _, few, many = map(cost, (1000, 100_000, 1_000_000))
    report(
        "{:.1f} s and {:.0f} MB for 100,000 shots, {:.1f} s and {:.0f} MB for a million".format(
            *few, *many
        )
    )
    # n log n alone is 12. The larger arrays also leave the processor's cache.
    assert (many / few < [20, 11]).all()
