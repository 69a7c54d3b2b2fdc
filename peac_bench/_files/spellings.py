"""Labels such as 1.3 and 1.30, which may be one setting or two runs."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.warn import warn
from .columns import Column
from .table_cells import exact_value, rough_values

_FRACTION = re.compile(r"[-+−]?\d*[.,]0*[1-9]\d*")
_REMEDY = "If they mean the same, write them alike"


def warn_of_spellings(
    labels: NDArray[Any], column: Column | None, origin: str, kept: NDArray[np.bool_] | None = None
) -> None:
    """Name the spellings of one number that form groups, or of which a selection has `kept` one."""
    used = labels if kept is None else labels[kept]
    if labels.dtype.kind == "U":
        chosen = set(used.tolist())
        for texts in _alike(set(labels.tolist()), exact_value):
            if kept is None:
                warn(f"{_both(texts, origin)}, which are read as different labels. {_REMEDY}.")
                return
            if 0 < len(own := chosen.intersection(texts)) < len(texts):
                warn(
                    f"{_both(texts, origin)}, and --select keeps only {_quoted(sorted(own))}. "
                    f"{_REMEDY}, or repeat --select for each."
                )
    elif labels.dtype.kind == "f" and column:
        fractions = filter(_FRACTION.fullmatch, {cell.strip() for cell in set(column.cells)})
        for texts in _alike(fractions, lambda text: text.rstrip("0")):
            if rough_values(texts)[0] in used:
                warn(
                    f"{_both(texts, origin)}, which are read as one number. "
                    "If they are different labels, start each with a letter."
                )
                return


def _alike(texts: Iterable[str], key: Callable[[str], Any]) -> list[list[str]]:
    """The sets of several texts that share a key other than None."""
    found: dict[Any, list[str]] = {}
    for text in sorted(texts):
        found.setdefault(key(text), []).append(text)
    return [each for shared, each in found.items() if shared is not None and len(each) > 1]


def _both(texts: list[str], origin: str) -> str:
    return f"The labels in {origin} include {_quoted(texts)}"


def _quoted(texts: list[str]) -> str:
    return " and ".join(repr(text[:60]) for text in texts[:5])
