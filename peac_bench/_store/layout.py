"""The result file's format: its variables, axes and attributes."""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np

from .._base.errors import InputError
from .._experiment.settings import LATER_SETTINGS, SETTINGS
from .._scan.combine import arguments, estimator_names
from .._scan.scan import KEYS, Scan, cell_axes

FORMAT = "peac-bench"
FORMAT_VERSION = 2
MOST_BYTES = 20 * 10**9
LIBRARIES = ("numpy", "numba", "llvmlite", "scipy")
VERSIONS = tuple(f"{name}_version" for name in ("peac_bench", *LIBRARIES))
# In a group of their own, which xarray passes over
SUMS, ESTIMATE_SUMS = "checksums/entries", "checksums/estimates"
DOUBTS = "mixed_functions"  # An attribute, in a file that may hold two versions of a function
UNWRITTEN = 1  # In place of a checksum. It is not 0, which is what a damaged disk often gives.
HDF5_ATTRIBUTES = ("CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST")

_OTHER_NAMES = (
    "checksums",
    "trial_answers",
    "resumed_with",
    "shot_fingerprint",
    "shard",
    "estimator_revisions",
    DOUBTS,
)
_CHUNK_ELEMENTS = 8192
_METADATA_BYTES = 100_000
_UNITS = {"alpha": "rad"} | {name: each.unit for name, each in SETTINGS.items()}


class Variable(NamedTuple):
    dtype: str
    long_name: str
    units: str = ""


RESULTS = {
    "bias": Variable("f8", "bias", "rad"),
    "uncertainty": Variable("f8", "uncertainty", "rad"),
    "rmse": Variable("f8", "root-mean-square error", "rad"),
    "normalised_bias": Variable("f8", "|bias| / uncertainty"),
    "bias_error": Variable("f8", "standard error of the bias", "rad"),
    "uncertainty_error": Variable("f8", "standard error of the uncertainty", "rad"),
    "fitted_amplitude": Variable("f8", "mean fitted amplitude"),
    "fitted_amplitude_std": Variable("f8", "standard deviation of the fitted amplitude"),
    "replications": Variable("i8", "replications tried"),
    "failed": Variable("i8", "failed fits"),
    "dropped": Variable("i8", "fits dropped as out of range"),
    "at_bound": Variable("i8", "fits that ended on a limit"),
    "seconds": Variable("f8", "CPU time", "s"),
}
PER_CELL = {
    "cramer_rao": Variable("f8", "Cramér–Rao bound", "rad"),
    "done": Variable("i1", "cell is written"),
}
ESTIMATE = Variable("f8", "estimate on the branch of theta", "rad")
_CHECKSUM = Variable("u8", "checksum")


def axes(scan: Scan) -> dict[str, Any]:
    """The axes of `RESULTS`, in order."""
    cell = list(cell_axes(scan).items())
    return dict(place(("estimator", estimator_names(scan)), ("alpha", scan.alpha), cell))


def place(estimator: Any, alpha: Any, cell: Sequence[Any]) -> tuple[Any, ...]:
    """Put what belongs to each axis of `RESULTS` into their order."""
    theta, sigma, *further = cell
    return estimator, theta, sigma, alpha, *further


def datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Those that hold cells, in the order to read them in: first what is written last."""
    names = [SUMS, "done", *RESULTS, "cramer_rao", ESTIMATE_SUMS, "estimate"]
    required = {*RESULTS, *PER_CELL}
    return {name: file[name] for name in names if name in required or name in file}


def is_ours(file: h5py.File) -> bool:
    """Whether a run wrote the file. A grid that xarray saved has our attributes too."""
    return SUMS in file or "_NCProperties" not in file.attrs


def definition(scan: Scan) -> dict[str, Any]:
    """All that decides the results, as JSON reads it back. Infinity is null."""
    return json.loads(json.dumps(arguments(scan)), parse_constant=lambda _: None)


def check_names(scan: Scan) -> None:
    """A simulator's parameter becomes an axis or an attribute, beside all of ours."""
    if not scan.parameters:
        return
    plain = Scan(keep_estimates=True)
    taken = {*_variables(plain), *_sizes(plain), *_attributes(plain), *KEYS, *HDF5_ATTRIBUTES}
    for name in scan.parameters.keys() & {*taken, *VERSIONS, *_OTHER_NAMES} - {*LATER_SETTINGS}:
        raise InputError(f"A result file has its own {name}. Give that parameter another name.")


def file_size(scan: Scan) -> int:
    """Bytes, to within a few per cent. Raises InputError above the limit."""
    check_names(scan)
    sizes = _sizes(scan)
    size = _METADATA_BYTES + 30 * sum(sizes.values())
    for variable, dims in _variables(scan).values():
        chunks = zip(dims, _chunks(dims, sizes), strict=True)
        padded = [math.ceil(sizes[dim] / chunk) * chunk for dim, chunk in chunks]
        size += math.prod(padded) * np.dtype(variable.dtype).itemsize
    if size > MOST_BYTES:
        remedy = "Do without keep_estimates, or use" if scan.keep_estimates else "Use"
        raise InputError(
            f"The file would take {size / 1e9:,.0f} GB, above the limit of "
            f"{MOST_BYTES / 1e9:.0f} GB. {remedy} a smaller grid."
        )
    return size


def create(file: h5py.File, scan: Scan) -> None:
    """Lay out an empty file. Every chunk is allocated now, so that its structure never changes."""
    coordinates, sizes = axes(scan), _sizes(scan)
    coordinates["estimator"] = np.array(coordinates["estimator"], h5py.string_dtype())
    if scan.keep_estimates:
        coordinates["replication"] = np.arange(scan.replications)
    scales = {name: file.create_dataset(name, data=values) for name, values in coordinates.items()}
    for name, scale in scales.items():
        scale.make_scale(name)
        if name not in scan.parameters and (unit := _UNITS.get(name)):
            scale.attrs["units"] = unit

    for name, (variable, dims) in _variables(scan).items():
        early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset = file.create_dataset(
            name,
            shape=[sizes[dim] for dim in dims],
            dtype=variable.dtype,
            chunks=_chunks(dims, sizes),
            fillvalue=UNWRITTEN if name == SUMS else blank(variable.dtype),
            dcpl=early,
        )
        dataset.attrs["long_name"] = variable.long_name
        if variable.units:
            dataset.attrs["units"] = variable.units
        for dimension, dim in zip(dataset.dims, dims, strict=True):
            dimension.attach_scale(scales[dim])
    file.attrs.update(_attributes(scan))


def blank(dtype: Any) -> float:
    """What an unfinished cell holds."""
    return math.nan if np.dtype(dtype).kind == "f" else 0


def _attributes(scan: Scan) -> dict[str, Any]:
    single = arguments(scan) | scan.parameters
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "definition": json.dumps(definition(scan)),
        **{
            key: int(value) if isinstance(value, bool) else value  # netCDF has no booleans.
            for key, value in single.items()
            if isinstance(value, int | float | str)
        },
    }


def _sizes(scan: Scan) -> dict[str, int]:
    sizes = {name: len(values) for name, values in axes(scan).items()}
    return sizes | ({"replication": scan.replications} if scan.keep_estimates else {})


def _variables(scan: Scan) -> dict[str, tuple[Variable, list[str]]]:
    dims = list(axes(scan))
    kept = {"estimate": (ESTIMATE, [*dims, "replication"]), ESTIMATE_SUMS: (_CHECKSUM, dims)}
    return {
        **{name: (variable, dims) for name, variable in RESULTS.items()},
        **(kept if scan.keep_estimates else {}),
        SUMS: (_CHECKSUM, dims),
        **{name: (variable, list(cell_axes(scan))) for name, variable in PER_CELL.items()},
    }


def _chunks(dims: list[str], sizes: dict[str, int]) -> tuple[int, ...]:
    """Fill a chunk with what is written together: one cell's values, then the following cells."""
    within_cell = [dim for dim in ("replication", "alpha", "estimator") if dim in dims]
    chunk, room = {}, _CHUNK_ELEMENTS
    for dim in within_cell + [dim for dim in reversed(dims) if dim not in within_cell]:
        count = math.ceil(sizes[dim] / room)
        chunk[dim] = math.ceil(sizes[dim] / count)  # Equal parts waste the least at the end.
        room = max(room // chunk[dim], 1)
    return tuple(chunk[dim] for dim in dims)
