"""How a quoted θ and its interval are written."""

import math

from .._base.console import decimals_for
from ._phase import Phase

# The two sides of an interval count as equal within so many standard errors of their difference,
# and in no case beyond this share of one side.
_EQUAL_SIDES, _MOST_ASYMMETRY = 3.0, 0.5


def rounded(quote: Phase, chance_asymmetry: float) -> tuple[str, str]:
    """The corrected θ, and its error or its two errors."""
    up, down, form = quote.upper - quote.corrected, quote.corrected - quote.lower, digits(quote)
    side = (up + down) / 2
    by_chance = min(_EQUAL_SIDES * chance_asymmetry, _MOST_ASYMMETRY) * side
    is_cut_off = quote.lower == 0 or quote.upper in (math.pi, math.tau)
    is_even = abs(up - down) <= by_chance and not is_cut_off
    interval = f"± {side:{form}}" if is_even else f"+{up:{form}} -{down:{form}}"
    return f"{quote.corrected:{form}}", interval


def digits(quote: Phase) -> str:
    """The format that shows two digits of the error."""
    return f".{decimals_for((quote.upper - quote.lower) / 2)}f"


def percent(share: float) -> str:
    return f"{100 * share:.10g} %"
