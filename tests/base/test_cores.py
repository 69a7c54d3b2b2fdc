"""The default number of workers, inside and outside a batch job."""

import itertools

import joblib
import pytest

import peac_bench as pb
from peac_bench._base import checks, cores
from peac_bench._estimators import compiling


@pytest.fixture
def job(monkeypatch):
    """Set a job's variables, on a node of 64 cores that binds no job to any."""
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    for name in itertools.chain(*cores._BATCH_VARIABLES):
        monkeypatch.delenv(name, raising=False)

    def enter(variables):
        for each in variables.split():
            monkeypatch.setenv(*each.split("="))

    return enter


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ("", 64),
        ("SLURM_JOB_ID=7 SLURM_CPUS_ON_NODE=1", 1),
        ("SLURM_JOB_ID=7 SLURM_CPUS_ON_NODE=8 SLURM_CPUS_PER_TASK=2", 8),
        ("SLURM_JOB_ID=7 SLURM_CPUS_ON_NODE=8 SLURM_CPUS_PER_TASK=2 SLURM_STEP_ID=0", 2),
        ("SLURM_JOB_ID=7 SLURM_CPUS_ON_NODE=128", 64),
        ("PBS_JOBID=7.head NCPUS=3", 3),
        ("PBS_JOBID=7.head PBS_NUM_PPN=4", 4),
        ("LSB_JOBID=7 LSB_DJOB_NUMPROC=5", 5),
        ("JOB_ID=7 NSLOTS=6", 6),
        ("NCPUS=3 NSLOTS=6", 64),
        *((f"PBS_JOBID=7.head NCPUS={count}", 64) for count in ("", "0", "-2", "all")),
    ],
)
def test_a_job_gets_a_worker_for_each_cpu_that_it_was_granted(job, variables, expected):
    job(variables)
    assert (checks.workers(None), checks.workers(-1), checks.workers(9)) == (expected, expected, 9)


@pytest.mark.parametrize("cpus", [1, 2])
def test_a_job_of_one_cpu_compiles_without_a_second_process(job, monkeypatch, cpus):
    job(f"SLURM_JOB_ID=7 SLURM_CPUS_ON_NODE={cpus}")
    shared = []
    monkeypatch.setattr(compiling, "prepare_side_by_side", shared.append)
    pb.run(pb.Scan(theta=1, estimators="ellipse-algebraic", replications=2))
    assert bool(shared) == (cpus > 1)
