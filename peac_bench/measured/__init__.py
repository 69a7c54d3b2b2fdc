"""The estimators applied to measured shots, with error bars from resampling and simulation.

Every function takes one value per shot, in one-dimensional arrays. Times are in seconds; signals
may be in any unit.
"""

from ._calibration import Calibration, calibrate
from ._curves import Curve, Quantity
from ._fit import analyse, fit, matching_scan
from ._magnetometry import magnetometry
from ._mixture import fit_mixture, mixture
from ._phase import Phase
from ._physics import pulse_correction
from ._report import Report
from ._simulated_scans import simulate_magnetometry, simulate_velocimetry
from ._stability import stability
from ._velocimetry import velocimetry

__all__ = [
    "Calibration",
    "Curve",
    "Phase",
    "Quantity",
    "Report",
    "analyse",
    "calibrate",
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
