"""Counts and central moments of estimates, in a form that blocks of replications can be merged in.

Merging shifts each side's moments to the common mean, so it never subtracts large sums.
"""

import numpy as np

from .compiler.jit import Records, inlined, kernel, records
from .status import OUTCOME, Status

_COUNTS = ("replications", "failed", "dropped", "at_bound")
_MOMENTS = ("kept", "mean", "m2", "m3", "m4", "amplitude", "amplitude_m2")

TALLY = np.dtype([(name, "i8") for name in _COUNTS] + [(name, "f8") for name in _MOMENTS])
"""`mean` is that of the folded θ of the `kept` fits, and mₖ the sum of (θ − mean)ᵏ."""


@kernel(records(OUTCOME, 2))
def tally(outcomes: Records) -> Records:
    """Return one `TALLY` for each column of outcomes."""
    tallies = np.zeros(outcomes.shape[1], TALLY)
    for column in range(outcomes.shape[1]):
        into = tallies[column]
        for outcome in outcomes[:, column]:
            into["replications"] += 1
            if outcome["status"] == Status.OK.value:
                into["at_bound"] += outcome["at_bound"]
                _add(into, (1.0, outcome["theta"], 0.0, 0.0, 0.0, outcome["amplitude"], 0.0))
            elif outcome["status"] == Status.DROPPED.value:
                into["dropped"] += 1
            else:
                into["failed"] += 1
    return tallies


@kernel(records(TALLY, 1), records(TALLY, 2))
def merge(totals: Records, blocks: Records) -> None:
    """Add each row of `blocks`, in order, to `totals`."""
    for row in range(len(blocks)):
        for column in range(len(totals)):
            into, b = totals[column], blocks[row, column]
            into["replications"] += b["replications"]
            into["failed"] += b["failed"]
            into["dropped"] += b["dropped"]
            into["at_bound"] += b["at_bound"]
            if b["kept"]:
                moments = (b["kept"], b["mean"], b["m2"], b["m3"], b["m4"])
                _add(into, (*moments, b["amplitude"], b["amplitude_m2"]))


@inlined
def _add(into: np.void, moments: tuple[float, ...]) -> None:
    count, mean, m2, m3, m4, amplitude, amplitude_m2 = moments
    total = into["kept"] + count
    old, new = into["kept"] / total, count / total
    shift, cross = mean - into["mean"], total * old * new
    into["m4"] += (
        m4
        + 4.0 * shift * (old * m3 - new * into["m3"])
        + 6.0 * shift**2 * (old * old * m2 + new * new * into["m2"])
        + shift**4 * cross * (old * old - old * new + new * new)
    )
    into["m3"] += m3 + 3.0 * shift * (old * m2 - new * into["m2"]) + shift**3 * cross * (old - new)
    into["m2"] += m2 + shift**2 * cross
    into["mean"] += shift * new
    shift = amplitude - into["amplitude"]
    into["amplitude_m2"] += amplitude_m2 + shift**2 * cross
    into["amplitude"] += shift * new
    into["kept"] = total
