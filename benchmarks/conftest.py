"""The figures of docs/performance.md, each with a limit. Run them with nothing else running."""

import time

import numpy as np
import pytest

from benchmarks.versions import NOISE, RELEASE, compare, serve, unpack_release
from peac_bench._bench.draws import draw_seconds
from tests.support import ROOT

FIGURES = []


def pytest_addoption(parser):
    parser.addoption(
        "--release-against-itself",
        action="store_true",
        help="Check the benchmarks: time the release in place of today's source, "
        "and require every factor to be 1, within the noise.",
    )


@pytest.fixture
def report(request):
    """Keep a line for the summary."""
    return lambda text: FIGURES.append(f"{request.node.name:<58} {text}")


@pytest.fixture
def draws(benchmark, report):
    """Return a function's CPU time per replication, over a draw measured just before and after."""

    def measure(function, replications, rounds=5):
        ratios = []

        def one_round():
            before, began = draw_seconds(), time.thread_time()
            function()
            seconds = (time.thread_time() - began) / replications
            ratios.append(2 * seconds / (before + draw_seconds()))

        function()
        benchmark.pedantic(one_round, rounds=rounds)
        benchmark.extra_info["draws"] = cost = float(np.median(ratios))
        report(f"{cost:,.2f} draws")
        return cost

    return measure


@pytest.fixture(scope="session")
def release(pytestconfig):
    return unpack_release(pytestconfig.cache.mkdir(RELEASE))


@pytest.fixture(scope="session")
def today(release, pytestconfig):
    """The source tree that is compared with the release."""
    return release if pytestconfig.getoption("--release-against-itself") else ROOT


@pytest.fixture(scope="session")
def required(release, today):
    """Turn a target into the least factor that passes. A factor of 1 holds within the noise."""
    return lambda factor: 1 - NOISE if factor == 1 or today == release else factor


@pytest.fixture(scope="session")
def versions(release, today, tmp_path_factory):
    """The release, and today's source."""
    folder = tmp_path_factory.mktemp("versions")
    with serve(release, folder) as old, serve(today, folder) as new:
        yield old, new


@pytest.fixture
def check(versions, required, report):
    """Assert that a line is so many times as fast as in the release."""

    def check(line, factor, warm_up=None):
        ratio = compare([versions], line, required(factor), warm_up)
        report(f"{ratio} times as fast as the release")
        assert ratio.factor >= required(factor)

    return check


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"figures; a draw is {draw_seconds() * 1e6:.0f} µs")
    for line in FIGURES:
        terminalreporter.write_line(line)
