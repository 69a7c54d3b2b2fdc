"""Monte-Carlo bias and uncertainty of differential-phase estimators for atom interferometers.

The names below, and those of the modules `analysis`, `measured` and `plots`, are the public
interface. Modules whose names start with an underscore are not.
"""

import importlib
from types import ModuleType

from peac_kernels.status import Status

from ._base.errors import InputError
from ._base.version import __version__
from ._bench.timing import bench
from ._estimators.estimate import Estimate, SignalFit, estimate, fit_signal
from ._experiment.cramer_rao import cramer_rao
from ._experiment.shots import simulate
from ._experiment.theory import density, log_density
from ._files.read_shots import read_shots
from ._replay import replay
from ._run.merge import merge
from ._run.run import run
from ._run.studies import study
from ._scan.scan import Scan
from ._scorecard import scorecard
from ._store.read import load

__all__ = [
    "Estimate",
    "InputError",
    "Scan",
    "SignalFit",
    "Status",
    "__version__",
    "bench",
    "cramer_rao",
    "density",
    "estimate",
    "fit_signal",
    "load",
    "log_density",
    "merge",
    "read_shots",
    "replay",
    "run",
    "scorecard",
    "simulate",
    "study",
]


def __getattr__(name: str) -> ModuleType:
    """Import the public modules on first use, since xarray and matplotlib are slow to load."""
    if name in ("analysis", "measured", "plots"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
