"""Fits of a curve through one value per setting, repeated for every resample."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.checks import Array
from ..._base.errors import InputError
from ..._base.warn import warn
from ..._groups import Group, gathered_warnings, split
from .._bootstrap import failure, spread
from .._peac_warnings import check_outliers

Shape = Callable[..., Array]
"""``shape(settings, *parameters)``."""

_SPARE_SETTINGS = 2  # Beyond the number of parameters
_CONVERGED = (1, 2, 3, 4)  # MINPACK's codes
_CHANCE = 1e-3  # Of a χ² that counts as a misfit
# A curve has nothing to do with its points if it misses them by more than both of these.
_GROSS_ERRORS = 3.0  # In units of the points' uncertainty
_GROSS_MISS = 0.1  # Of the points' spread. The ellipse's own bias leaves about half of that.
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
    chi_square
        The sum of the squared residuals, each over its `y_uncertainty`. NaN without a bootstrap.
    degrees_of_freedom
        The number of points in that sum, less the number of fitted parameters.
    uncertainty_scale
        √(χ²/dof) if the curve misses its points by more than chance explains, and else 1. The
        uncertainties of the `quantities` come from resampling alone, so multiply them by this.
    """

    quantities: dict[str, Quantity]
    search_limit: float
    setting: str
    observable: str
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    y_uncertainty: Array = field(repr=False)
    model: Callable[[Array], Array] = field(repr=False)
    chi_square: float = math.nan
    degrees_of_freedom: int = 0
    uncertainty_scale: float = 1.0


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
            raise InputError(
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
        parameters: int,
        search_limit: float = np.inf,
        advice: str = "",
    ) -> Curve:
        """Summarise a fit of so many `parameters`. If it misses the points, warn with `advice`."""
        summary = {
            name: Quantity(float(each[0]), spread(each)) for name, each in quantities.items()
        }
        y, errors = self.samples[:, 0], np.array(list(map(spread, self.samples)))
        residuals = y - model(self.x)
        goodness = _Goodness.of(residuals, errors, parameters, self.samples.shape[1])
        if _is_gross(residuals, errors, y):
            hint = f" The acceleration may exceed {search_limit:.2g} m/s²."
            warn(
                f"The curve of {self.method} misses its points widely, so do not trust its values."
                + hint * (search_limit < np.inf)
                + advice
            )
        elif goodness.scale > 1:
            warn(
                f"The curve of {self.method} misses its points: χ² is {goodness.chi_square:.0f} "
                f"for {goodness.freedom} degrees of freedom. Possible causes are a bias of the "
                "method, an effect that the curve lacks, and drifts between the settings. Quote "
                f"the uncertainties scaled by √(χ²/dof) = {goodness.scale:.1f}.{advice}"
            )
        points = self.x, y, errors
        return Curve(
            summary, search_limit, self.setting, self.observable, *points, model, *goodness
        )


class _Goodness(NamedTuple):
    """Of a curve's fit, as in the last three attributes of `Curve`."""

    chi_square: float
    freedom: int
    scale: float = 1.0

    @classmethod
    def of(cls, residuals: Array, errors: Array, parameters: int, resamples: int) -> "_Goodness":
        from scipy.special import chdtrc, ndtri, stdtr

        # An estimate that sits on a bound in every resample has no uncertainty to divide by.
        usable = np.isfinite(residuals) & (errors > 0)
        if (freedom := int(usable.sum()) - parameters) < 1:
            return cls(math.nan, int(np.isfinite(residuals).sum()) - parameters)
        pulls = np.abs(residuals[usable]) / errors[usable]
        chi_square = float(pulls @ pulls)
        # Errors from a few resamples are rough, so the pulls follow Student's law.
        normal = ndtri(stdtr(resamples - 1, -pulls))
        misses = chdtrc(freedom, normal @ normal) < _CHANCE
        return cls(chi_square, freedom, math.sqrt(chi_square / freedom) if misses else 1.0)


def split_by_setting(
    name: str, setting: ArrayLike, **signals: ArrayLike
) -> tuple[Array, list[Group]]:
    values = checks.real_array(name, setting)
    if np.isinf(values).any():
        raise InputError(f"A {name} is infinite. Remove that shot.")
    try:
        groups = split(values, **signals)
    except ValueError as error:
        raise InputError(f"{error} Groups are the {name}s, in seconds.") from None
    groups = [group._replace(unit="s") for group in groups]
    if len(signals) == 1:
        with gathered_warnings(len(groups)) as note:
            for group in groups:
                check_outliers(group, note)
    return np.array([group.label for group in groups]), groups


def _is_gross(residuals: Array, errors: Array, y: Array) -> bool:
    known = np.isfinite(y)
    miss, error = (np.sqrt(np.mean(each[known] ** 2)) for each in (residuals, errors))
    if np.isnan(error):
        return bool(miss > _PLAIN_MISS * y[known].std())
    return bool(miss > max(_GROSS_MISS * y[known].std(), _GROSS_ERRORS * error))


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
        raise InputError(
            f"The curve of {method} does not fit these shots. Check the columns, "
            "and that the scan is wide enough to show a change."
        )
    return found
