"""How many cores this process may use."""

import os

import joblib

# A variable that is set only inside a job, and one that then counts the job's CPUs
_BATCH_VARIABLES = (
    # SLURM_CPUS_PER_TASK exists only with --cpus-per-task, and a job's script may use the CPUs of
    # all its tasks. So it limits only a task that srun has started.
    ("SLURM_JOB_ID", "SLURM_CPUS_ON_NODE"),
    ("SLURM_STEP_ID", "SLURM_CPUS_PER_TASK"),
    ("PBS_JOBID", "NCPUS"),  # PBS Professional and OpenPBS
    ("PBS_JOBID", "PBS_NUM_PPN"),  # Torque
    ("LSB_JOBID", "LSB_DJOB_NUMPROC"),  # LSF
    ("JOB_ID", "NSLOTS"),  # Grid Engine
)


def usable_cores() -> int:
    """joblib sees affinity and container limits, but a batch system need not enforce its grant."""
    counts = (os.environ.get(count, "") for job, count in _BATCH_VARIABLES if job in os.environ)
    granted = [int(each) for each in counts if each.isdecimal() and int(each) > 0]
    return min([joblib.cpu_count(), *granted])
