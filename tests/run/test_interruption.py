import signal
import sys
import time

import numpy as np
import psutil
import pytest

import peac_bench as pb
from peac_bench._base.interrupts import Interrupts
from tests.support import assert_same_results, interruptible, python, wait_until

SETTINGS = {
    "theta": "0.1:3:40",
    "sigma": "0.05,0.1",
    "estimators": "peac-lsq",
    "replications": 300,
    "keep_estimates": True,
}
# Warmed up first, so that the random moments fall into the run and not into the imports.
PROGRAM = f"""
import peac_bench as pb
pb.estimate(*pb.simulate(1, replications=1)), pb.cramer_rao(1)
print(flush=True)
pb.run(pb.Scan(**{SETTINGS}), "grid.h5", workers=2)
"""
LONG_RUN = "run --theta 0.1:3:3000 --replications 300 --workers 2 --estimators"


def has_cells(path):
    return path.exists() and pb.load(path).done.any()


@pytest.mark.slow
def test_twenty_kills_at_random_moments(folder):
    path, scan = folder / "grid.h5", pb.Scan(**SETTINGS)
    began = time.monotonic()
    whole = pb.run(scan, workers=2)
    duration, partial = time.monotonic() - began, 0
    for moment in np.random.default_rng(0).uniform(0, 0.6 * duration, 20):
        with python("-c", PROGRAM) as process:
            assert process.stdout.readline(), process.stderr.read()
            time.sleep(moment)
        if path.exists():
            grid = pb.load(path)
            assert_same_results(grid.where(grid.done), whole.where(grid.done))
            partial += bool(grid.done.any() and not grid.done.all())
            if grid.done.mean() > 0.6:
                assert_same_results(pb.run(scan, path), whole)
                path.unlink()
    assert partial
    assert_same_results(pb.run(scan, path), whole)


@pytest.mark.parametrize(
    "estimator", ["peac-lsq", pytest.param("mine:constant", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_keeps_the_finished_cells_and_leaves_no_worker(folder, name, estimator):
    (folder / "mine.py").write_text("import time\ndef constant(p, m):\n time.sleep(1e-4); return 1")
    path = folder / "grid.h5"
    with interruptible(f"{LONG_RUN} {estimator}") as process:
        wait_until(lambda: has_cells(path))
        children, saved = psutil.Process(process.pid).children(recursive=True), pb.load(path).done
        # From Python 3.14 on, even a pool of threads starts a process that tracks its locks.
        workers = [each for each in children if "resource_tracker" not in str(each.cmdline())]
        if name == "SIGKILL":
            process.kill()
        else:
            process.send_signal(signal.Signals[name])
        _, err = process.communicate(timeout=60)  # This also waits for workers that share the pipe.
    assert bool(workers) == (estimator != "peac-lsq")
    wait_until(lambda: not any(map(is_alive, children)))
    assert saved.sum() <= pb.load(path).done.sum() < 3000
    if name != "SIGKILL":
        assert process.returncode == 128 + signal.Signals[name]
        assert "run the same command again" in err
        assert "Traceback" not in err


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_readers_are_welcome_during_a_run_and_a_second_writer_is_not(folder, cli):
    with python("-m", "peac_bench", *LONG_RUN.split(), "peac-mle") as process:
        wait_until(lambda: has_cells(folder / "grid.h5"))
        grid = pb.load("grid.h5")
        assert (grid.bias.notnull() == grid.done).all()
        assert "resumes the scan" in cli("show").out
        assert cli("plot").status == 0
        with pytest.raises(ValueError, match="Another run is writing"):
            pb.run(pb.Scan(), "grid.h5", overwrite=True)
        assert process.poll() is None


def test_a_signal_waits_for_the_end_of_a_write():
    steps = []

    def write():
        with Interrupts() as signals, signals.held():
            signal.raise_signal(signal.SIGTERM)
            steps.append("written")

    with pytest.raises(SystemExit):
        write()
    assert steps == ["written"]
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_signal_that_lands_in_a_finaliser_leaves_no_traceback(monkeypatch):
    class Unlucky:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    reported = []
    monkeypatch.setattr(sys, "unraisablehook", reported.append)
    with pytest.raises(SystemExit), Interrupts():
        Unlucky()
    assert not reported
    assert sys.unraisablehook == reported.append
