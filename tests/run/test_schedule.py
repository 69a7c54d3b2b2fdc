"""The schedule against a pool that returns its batches in any order, at any size of task."""

import contextlib
import dataclasses
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench._run import run, schedule
from peac_bench._scan.compute import Recipe, perform
from tests.support import assert_same_results

SCAN = pb.Scan(
    theta=[1, 3.1], shots=20, estimators="ellipse-algebraic", replications=3000, keep_estimates=True
)


@dataclasses.dataclass
class UnrulyPool:
    """It takes up to `workers` tasks at a time, and finishes the one that `choose` picks."""

    workers: int
    task_seconds: float
    choose: object
    progress: float = 0.0
    most_overtaken: int = 0  # How often a task has been overtaken by later ones

    def send(self, scan):
        return Recipe.of(scan)

    def execute(self, recipe, next_task):
        running, overtaken = [], 0
        while True:
            while len(running) < self.workers and (task := next_task()):
                running.append(task)
            if not running:
                return
            chosen = self.choose(len(running))
            overtaken = overtaken + 1 if chosen else 0
            self.most_overtaken = max(self.most_overtaken, overtaken)
            yield (batch := perform(recipe, running.pop(chosen)))
            self.progress += batch.progress


def run_on(pool, scan):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "_open_pool", lambda *_: contextlib.nullcontext(pool))
        return pb.run(scan)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.integers(1, 5),
    st.sampled_from([1e-6, 1e-3, 1e-2, 1]),
    st.sampled_from([None, 0.002]),
    st.integers(0, 99),
)
def test_neither_the_order_nor_the_size_of_tasks_matters(workers, seconds, precision, seed):
    scan = dataclasses.replace(SCAN, precision=precision)
    pool = UnrulyPool(workers, seconds, random.Random(seed).randrange)
    assert_same_results(run_on(pool, scan), pb.run(scan, workers=1))
    assert pool.progress == pytest.approx(2)


def test_a_cell_that_outgrows_its_task_is_handed_back_and_finished(monkeypatch):
    scan = dataclasses.replace(SCAN, precision=1e-4)
    whole = pb.run(scan, workers=1)
    # Each pilot fits into a task, but the rest of its cell does not.
    monkeypatch.setattr(schedule, "try_out", lambda *_: 1e-6)
    grid = run_on(UnrulyPool(1, 0.01, lambda count: 0), scan)
    assert grid.done.all()
    assert_same_results(grid, whole)


def test_one_slow_piece_holds_up_the_others_before_they_fill_the_memory():
    pool = UnrulyPool(2, 1e-6, lambda count: count - 1)
    assert run_on(pool, dataclasses.replace(SCAN, theta=1, replications=9000)).done.all()
    assert 10 < pool.most_overtaken < 20
