"""Several scans as one: how they differ, and the scan that holds them all."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._base.errors import InputError
from .._base.notation import without_rounding
from .._estimators.registry import BUILT_IN
from .scan import KEYS, Axis, Scan, cell_values, estimators_of, source_of

RULES = ("seed", "common_shots", "out_of_range", "precision", "simulator", "parameters")
"""Cells that differ in one of these never share a file."""

_SHOWN_VALUES = 6


class _Absent:
    """Stands for a user's function that a file names. Reading a file runs nobody's code."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, *_: Any, **__: Any) -> None:
        raise InputError(f"{self.__name__} is only known by its name.")


def is_absent(function: Any) -> bool:
    return isinstance(function, _Absent)


def from_definition(definition: Mapping[str, Any], users: Iterable[str]) -> Scan:
    """The scan of a file. `users` names the users' functions. Settings that it lacks were off."""
    ours, simulator = BUILT_IN.keys() - users, definition.get("simulator")
    functions = {
        "estimators": [n if n in ours else _Absent(n) for n in definition["estimators"]],
        "simulator": simulator and _Absent(simulator),
    }
    return Scan(**{**definition, **functions})


def estimator_names(scan: Scan) -> list[str]:
    return [each.name for each in estimators_of(scan)]


def arguments(scan: Scan) -> dict[str, Any]:
    """The arguments of `Scan`, with names in place of users' functions."""
    simulator = source_of(scan).simulator
    names = {"estimators": estimator_names(scan), "simulator": simulator and simulator.name}
    return {key: getattr(scan, key) for key in KEYS} | names


def all_axes(scan: Scan) -> dict[str, Axis]:
    """Each setting, each parameter and α, with a single value as an axis of one."""
    return {k: v if isinstance(v, tuple) else (v,) for k, v in _values(scan).items()}


def union(scans: Sequence[Scan]) -> Scan:
    """The smallest scan that holds all these scans, which must follow the same `RULES`.

    Of two values that differ only by rounding, it has the first. Functions come from the last scan.
    """
    values: dict[str, Any] = {}
    for name in _values(scans[0]):
        axis = _unite(_align([all_axes(scan)[name] for scan in scans]), sort=True)
        is_axis = len(axis) > 1 or any(isinstance(_values(scan)[name], tuple) for scan in scans)
        values[name] = axis if is_axis else axis[0]
    names = list(map(estimator_names, scans))
    given = {
        name: each
        for scan, own in zip(scans, names, strict=True)
        for name, each in zip(own, scan.estimators, strict=True)
    }
    return dataclasses.replace(
        scans[-1],
        parameters={name: values.pop(name) for name in scans[0].parameters},
        estimators=tuple(given[name] for name in _unite(names, sort=False)),
        replications=max(scan.replications for scan in scans),
        keep_estimates=any(scan.keep_estimates for scan in scans),
        **values,
    )


def additions(old: Scan, new: Scan) -> dict[str, str]:
    """Describe what `new` has and `old` lacks, by name. Both follow the same `RULES`."""
    before, after = (all_axes(each) | {"estimators": estimator_names(each)} for each in (old, new))
    found = {}
    for name, values in after.items():
        known = set(before[name])
        if added := [each for each in values if each not in known]:
            short = [float(f"{each:.6g}") if isinstance(each, float) else each for each in added]
            found[name] = f"{name} {brief(short if len(short) > 1 else short[0])}"
    if new.replications > old.replications:
        found["replications"] = f"replications {new.replications} in place of {old.replications}"
    if new.keep_estimates > old.keep_estimates:
        found["keep_estimates"] = "keep_estimates"
    return found


def differences(left: Scan, right: Scan, where: tuple[str, str]) -> dict[str, str]:
    """Describe each argument or parameter that differs by more than the rounding of a range."""
    first, second = (
        arguments(scan) | {"parameters": list(scan.parameters)} | scan.parameters
        for scan in (left, right)
    )
    return {
        key: _difference(key, first[key], second[key], where)
        for key in first
        if key in second and not _alike(first[key], second[key])
    }


def brief(value: Any) -> str:
    if not isinstance(value, list | tuple):
        return str(value)
    if len(value) > _SHOWN_VALUES:
        return f"{len(value)} values from {value[0]} to {value[-1]}"
    return str(list(value))


def _values(scan: Scan) -> dict[str, Any]:
    return cell_values(scan) | {"alpha": scan.alpha}


def _align(axes: Sequence[Axis]) -> list[Axis]:
    """Write each value as the first axis that has it does."""
    axes = list(dict.fromkeys(axes))
    origins = [origin for origin, axis in enumerate(axes) for _ in axis]
    values = iter(without_rounding(list(itertools.chain(*axes)), origins))
    return [tuple(itertools.islice(values, len(axis))) for axis in axes]


def _unite(lists: Sequence[Sequence[Any]], sort: bool) -> list[Any]:
    """In the order of the first list that lacks nothing, if there is one."""
    whole = list(dict.fromkeys(itertools.chain(*lists)))
    complete = (list(each) for each in lists if len(each) == len(whole))
    return next(complete, sorted(whole) if sort else whole)


def _alike(left: Any, right: Any) -> bool:
    if left == right or not (isinstance(left, tuple) and isinstance(right, tuple)):
        return left == right
    # The left may be longer: version 0.1.0 kept both values where ranges overlapped.
    values = without_rounding(left + right, range(len(left + right)))
    return list(dict.fromkeys(values[: len(left)])) == values[len(left) :]


def _difference(key: str, left: Any, right: Any, where: tuple[str, str]) -> str:
    if isinstance(left, list | tuple) and brief(left) == brief(right):
        index = next(index for index, value in enumerate(right) if value != left[index])
        key, left, right = f"{key}[{index}]", left[index], right[index]
    return f"{key} is {brief(left)} {where[0]} and {brief(right)} {where[1]}"
