"""The estimators applied to measured shots, with error bars from resampling and simulation.

Every function takes one value per shot, in one-dimensional arrays. Times are in seconds; signals
may be in any unit.
"""

from .._experiment.curve_shots import simulate_magnetometry, simulate_velocimetry
from .._experiment.physics import pulse_correction
from ._calibration import Calibration, calibrate
from ._curves.curve import Curve, Quantity
from ._curves.magnetometry import magnetometry
from ._curves.velocimetry import velocimetry
from ._fit import analyse, fit, matching_scan
from ._in_time.stability import stability
from ._mixture import fit_mixture, mixture
from ._phase import MixturePhase, Phase
from ._report import Report, describe

__all__ = [
    "Calibration",
    "Curve",
    "MixturePhase",
    "Phase",
    "Quantity",
    "Report",
    "analyse",
    "calibrate",
    "describe",
    "fit",
    "fit_mixture",
    "magnetometry",
    "matching_scan",
    "mixture",
    "pulse_correction",
    "simulate_magnetometry",
    "simulate_velocimetry",
    "stability",
    "velocimetry",
]
