"""Conclusions from a grid that `run` or `load` has returned.

`optimum` reduces the axes that you name. Each other function but `compare` reduces the axis `theta`
and keeps the others, so select first or afterwards, as you like. Phases are in radians, folded into
[0, π]. Unfinished cells are left out.
"""

from ._compare import compare
from ._optimum import best_phase, optimum, working_line, working_point
from ._summary import bias_free_range, cone_share, merge_phase, rmse_over_bound, summary

__all__ = [
    "best_phase",
    "bias_free_range",
    "compare",
    "cone_share",
    "merge_phase",
    "optimum",
    "rmse_over_bound",
    "summary",
    "working_line",
    "working_point",
]
