"""Shots of the two interferometers.

Replications come in blocks. Each block has random streams of its own, seeded by the user's seed,
the model's values and the block's number, so any block can be made anywhere and in any order.
A user's simulator gets a stream for each replication. Changing this scheme changes every result.
"""

import hashlib
import struct
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from .._base import checks
from .._base.checks import Array
from . import fringes
from .fringes import Stream
from .keywords import lists_settings, takes_imperfections
from .settings import (
    MOST_REPLICATIONS,
    PAPER,
    SETTINGS,
    Imperfections,
    Model,
    Settings,
    check_atoms,
    check_each,
    check_effects,
    check_seed,
)
from .simulator import Simulator, SimulatorFunction, check_parameter, parameter_names

_BLOCK_SHOTS = 30_000  # A block's arrays stay in the processor's cache.
_BLOCK_REPLICATIONS = 100
_FIRST = list(SETTINGS)[:8]  # The settings of version 0.1.0
_MOST_AT_ONCE = 500_000_000  # Shots; 8 GB


class Source(NamedTuple):
    """What decides a cell's shots, beside its own values."""

    seed: int
    common: bool = False  # Whether all cells get the same random numbers
    simulator: Simulator | None = None


@lists_settings
@takes_imperfections
def simulate(
    theta: float,
    sigma: float = PAPER.sigma,
    *,
    amplitude: float = PAPER.amplitude,
    shots: int = PAPER.shots,
    replications: int = 1000,
    seed: int = 0,
    start: int = 0,
    common_shots: bool = False,
    simulator: str | SimulatorFunction | None = None,
    parameters: Mapping[str, float] | None = None,
    **imperfections: Unpack[Imperfections[float]],
) -> tuple[Array, Array]:
    """Return the shots S± = B± + A cos(φ ± θ/2) that a scan with these values sees.

    Parameters
    ----------
    <settings>
    seed, common_shots, simulator, parameters
        As in `Scan`.
    replications
        How many experiments to simulate.
    start
        The index of the first, to replay a late replication without those before it.

    Returns
    -------
    plus, minus
        Arrays of shape (replications, shots).

    Examples
    --------
    >>> plus, minus = simulate(theta=2.8, replications=5)
    >>> plus.shape
    (5, 300)
    """
    paper = {"theta": theta, "sigma": sigma, "amplitude": amplitude, "shots": shots}
    own = {
        n: check_parameter(n, (parameters or {})[n]) for n in parameter_names(parameters, simulator)
    }
    model = Model(**check_each(paper | imperfections), parameters=tuple(own.items()))
    source = make_source(seed, common_shots, simulator, model, own)
    count = checks.whole("replications", replications, 1, _MOST_AT_ONCE // model.shots)
    start = checks.whole("start", start, 0, MOST_REPLICATIONS)
    plus, minus = np.empty((2, count, model.shots))
    filled = 0
    for block in blocks(model, source, start, start + count):
        rows = slice(filled, filled + len(block[0]))
        plus[rows], minus[rows] = block
        filled = rows.stop
    return plus, minus


def make_source(
    seed: Any,
    common: Any,
    simulator: Any,
    settings: Settings[Any, Any],
    parameters: Mapping[str, Any],
) -> Source:
    """Also check that the settings suit whatever turns them into shots."""
    own = None if simulator is None else Simulator.of(simulator)
    if own:
        own.check(settings, parameters)
    else:
        check_effects(settings)
        check_atoms(settings)
    return Source(check_seed(seed), checks.flag("common_shots", common), own)


def block_size(shots: int) -> int:
    return min(max(_BLOCK_SHOTS // shots, 1), _BLOCK_REPLICATIONS)


def blocks(model: Model, source: Source, start: int, stop: int) -> Iterator[tuple[Array, Array]]:
    """Yield the shots of the replications from `start` up to `stop`, a block at a time.

    Each block overwrites the one before, since fresh memory would cost as much as the arithmetic.
    """
    entropy, size = _entropy(model, source), block_size(model.shots)
    uniform, signals = np.empty((3 * size, model.shots)), np.empty((2, size, model.shots))
    for first in range(start - start % size, stop, size):
        rows, skipped = min(size, stop - first), max(start - first, 0)
        if source.simulator:
            for row in range(skipped, rows):
                rng = _generator(entropy, first + row, Stream.SIMULATOR)
                signals[:, row] = source.simulator.draw(model, rng, first + row)
        else:
            stream = partial(_generator, entropy, first // size)
            fringes.draw(model, stream, uniform[: 3 * rows], signals[:, :rows])
        yield signals[0, skipped:rows], signals[1, skipped:rows]


def _entropy(model: Model, source: Source) -> int:
    """A later setting counts only while it is on, so that adding one changes no shot."""
    identity = struct.pack("<Q", source.seed)
    if not source.common:
        identity += struct.pack(f"<{len(_FIRST)}d", *(getattr(model, name) for name in _FIRST))
        for name, value in (*model.imperfections().items(), *model.parameters):
            if name not in _FIRST:
                identity += name.encode() + struct.pack("<xd", value)
    return int.from_bytes(hashlib.sha256(identity).digest()[:16], "little")


def _generator(entropy: int, index: int, purpose: Stream) -> np.random.Generator:
    sequence = np.random.SeedSequence(entropy, spawn_key=(index, purpose))
    return np.random.Generator(np.random.PCG64(sequence))
