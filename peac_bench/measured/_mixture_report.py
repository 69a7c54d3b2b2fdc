"""The θ to quote for a mixture, in words or as a table of groups."""

import math
from collections.abc import Sequence
from typing import Any

from .._base.console import printable, table
from .._base.source import current_source
from .._groups import label_text
from ._phase import ALL_EXACT, MixturePhase
from ._wording import percent, rounded


def mixture_answer(phases: Sequence[MixturePhase]) -> str:
    """Each estimator gets its own quote."""
    fits: dict[tuple[Any, str], list[MixturePhase]] = {}
    for each in phases:
        fits.setdefault((each.group, each.estimator), []).append(each)
    if len({group for group, _ in fits}) > 1:
        return _of_groups(list(fits.values()))
    return "\n".join(printable(_sentences(each)) for each in fits.values())


def _sentences(solutions: list[MixturePhase]) -> str:
    first, quotes = solutions[0], _quotes(solutions)
    where = "" if first.group is None else f" in group {label_text(first.group)}"
    if not quotes:
        return f"There is no interval to quote{where} from {first.estimator}: {first.remark}."
    values = " or ".join(" ".join(_rounded(each)) for each in quotes)
    parts = [
        f"Quote θ = {values} rad ({percent(first.confidence)}){where}, from {first.estimator}."
    ]
    if len(quotes) > 1:
        parts.append("The amplitude does not tell these two apart.")
    elif sum(each.lower == quotes[0].lower for each in solutions) > 1:
        parts.append("The intervals of two solutions join.")
    if first.remark != ALL_EXACT:
        shares = " and ".join(map(_share, quotes))
        parts.append(f"The calibration's errors make up {shares} of the width.")
    return " ".join([*parts, _as_sentence(first.remark)]).rstrip()


def _of_groups(fits: list[list[MixturePhase]]) -> str:
    """A row for each interval. Beneath stands each remark once."""
    name, level = current_source().by or "group", percent(fits[0][0].confidence)
    header = [name, "θ (rad)", f"{level} interval", "calibration's share", "estimator"]
    rows, remarks = [], []
    for solutions in fits:
        first, quotes = solutions[0], _quotes(solutions)
        for cells in [[*_rounded(each), _share(each)] for each in quotes] or [["-"] * 3]:
            rows.append([label_text(first.group), *cells, first.estimator])
        remarks.append(first.remark if quotes else f"a row is empty because {first.remark}")
    return "\n".join(
        [table(header, rows), *map(_as_sentence, filter(None, dict.fromkeys(remarks)))]
    )


def _quotes(solutions: list[MixturePhase]) -> list[MixturePhase]:
    """One for each interval."""
    return list({each.lower: each for each in solutions if not math.isnan(each.lower)}.values())


def _rounded(quote: MixturePhase) -> tuple[str, str]:
    return rounded(quote, quote._chance_asymmetry)


def _share(quote: MixturePhase) -> str:
    return percent(round(quote.calibration_share, 2))


def _as_sentence(remark: str) -> str:
    return remark and f"{remark[0].upper()}{remark[1:]}."
