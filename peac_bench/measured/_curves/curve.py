"""Fits of a curve through one value per setting, repeated for every resample."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.checks import Array
from ..._base.warn import warn
from ..._groups import Group, gathered_warnings, split
from .._bootstrap import failure, spread
from .._peac_warnings import check_outliers

Shape = Callable[..., Array]
"""``shape(settings, *parameters)``."""

_SPARE_SETTINGS = 2  # Beyond the number of parameters
_CONVERGED = (1, 2, 3, 4)  # MINPACK's codes
_MISFIT_ERRORS = 3.0
_HARMLESS_MISS = 0.1  # Of the points' spread. The ellipse's own bias leaves about half of that.
_PLAIN_MISS = 0.25  # The same, where no bootstrap tells how much of a miss is noise


class Quantity(NamedTuple):
    """A value from the data, and the standard deviation of its resamples, in SI units."""

    value: float
    uncertainty: float


@dataclass(frozen=True)
class Curve:
    """The result of one method of `magnetometry` or `velocimetry`.

    Attributes
    ----------
    quantities
        What the fit gives, by name.
    search_limit
        The largest acceleration that was considered, in m/s². A larger one can mimic a smaller one
        exactly, if the times are evenly spaced. Infinite for `velocimetry`.
    setting
        What `x` is: ``"time"`` or ``"delay"``.
    observable
        What `y` is: ``"amplitude"`` or ``"theta"``.
    x
        The settings.
    y
        What was estimated at each.
    y_uncertainty
        Its standard deviation.
    model
        The fitted curve, as a function of x.
    """

    quantities: dict[str, Quantity]
    search_limit: float
    setting: str
    observable: str
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    y_uncertainty: Array = field(repr=False)
    model: Callable[[Array], Array] = field(repr=False)


class Series(NamedTuple):
    """An observable by setting and resample. Resample 0 is the data."""

    method: str
    setting: str
    observable: str
    x: Array
    samples: Array

    def data(self, parameters: int) -> tuple[Array, Array]:
        """The settings at which the data gave a value, and those values."""
        known = np.isfinite(self.samples[:, 0])
        if known.sum() < parameters + _SPARE_SETTINGS:
            raise ValueError(
                f"{self.method} needs {parameters + _SPARE_SETTINGS} different {self.setting}s "
                f"with shots that can be fitted, but there are {known.sum()}."
            )
        return self.x[known], self.samples[known, 0]

    def refit(self, shape: Shape, best: Array, *rivals: Array) -> Array:
        """Fit each resample from the data's minima. The result is by parameter and resample."""
        _warn_of_failures(self.samples, f"At some {self.setting}s, {self.method}")
        usable = np.isfinite(self.samples) & np.isfinite(self.samples[:, :1])
        found = np.full((len(best), self.samples.shape[1]), np.nan)
        for index, (y, ok) in enumerate(zip(self.samples.T, usable.T, strict=True)):
            fits = [_descend(shape, self.x[ok], y[ok], start) for start in (best, *rivals)]
            found[:, index] = min(fits, key=itemgetter(0))[1]
        found[:, 0] = best
        _warn_of_failures(found[0], f"The curve of {self.method}")
        return found

    def curve(
        self,
        quantities: dict[str, Array],
        model: Callable[[Array], Array],
        search_limit: float = np.inf,
    ) -> Curve:
        summary = {
            name: Quantity(float(each[0]), spread(each)) for name, each in quantities.items()
        }
        y, errors = self.samples[:, 0], np.array(list(map(spread, self.samples)))
        _check_misfit(self.method, y, errors, model(self.x), search_limit)
        return Curve(summary, search_limit, self.setting, self.observable, self.x, y, errors, model)


def split_by_setting(
    name: str, setting: ArrayLike, **signals: ArrayLike
) -> tuple[Array, list[Group]]:
    values = checks.real_array(name, setting)
    if np.isinf(values).any():
        raise ValueError(f"A {name} is infinite. Remove that shot.")
    try:
        groups = split(values, **signals)
    except ValueError as error:
        raise ValueError(f"{error} Groups are the {name}s, in seconds.") from None
    groups = [group._replace(unit="s") for group in groups]
    if len(signals) == 1:
        with gathered_warnings(len(groups)) as note:
            for group in groups:
                check_outliers(group, note)
    return np.array([group.label for group in groups]), groups


def _check_misfit(method: str, y: Array, errors: Array, fitted: Array, limit: float) -> None:
    known = np.isfinite(y)
    miss, error = (np.sqrt(np.mean(each[known] ** 2)) for each in (y - fitted, errors))
    allowed = max(_HARMLESS_MISS * y[known].std(), _MISFIT_ERRORS * error)
    if miss > (_PLAIN_MISS * y[known].std() if np.isnan(error) else allowed):
        hint = f" The acceleration may exceed {limit:.2g} m/s²." if limit < np.inf else ""
        warn(f"The curve of {method} misses its points, so do not trust its values.{hint}")


def _warn_of_failures(values: Array, what: str) -> None:
    if failed := int(np.isnan(values).sum()):
        warn(failure(what, bool(np.isnan(values[..., 0]).any()), failed, values.size))


def _descend(shape: Shape, x: Array, y: Array, start: ArrayLike) -> tuple[float, Array]:
    """Return the least sum of squares and its parameters: infinity and NaN on failure."""
    from scipy.optimize import leastsq

    start = np.asarray(start, float)
    if len(y) > len(start):
        # MINPACK's own interface costs a fifth of least_squares, and this runs for each resample.
        found, _, report, _, code = leastsq(lambda p: shape(x, *p) - y, start, full_output=True)
        if code in _CONVERGED:
            return float(report["fvec"] @ report["fvec"]), found
    return np.inf, np.full_like(start, np.nan)


def minima(
    method: str, shape: Shape, x: Array, y: Array, starts: Iterable[ArrayLike]
) -> list[tuple[float, Array]]:
    """Descend from each start. The best comes first."""
    found = sorted((_descend(shape, x, y, start) for start in starts), key=itemgetter(0))
    if not found or found[0][0] == np.inf:
        raise ValueError(
            f"The curve of {method} does not fit these shots. Check the columns, "
            "and that the scan is wide enough to show a change."
        )
    return found
