"""Shots of the two interferometers.

Replications come in blocks. Each block has random streams of its own, seeded by the user's seed,
the model's values and the block's number, so any block can be made anywhere and in any order.
A user's simulator gets a stream for each replication. Changing this scheme changes every result.
"""

import enum
import hashlib
import math
import struct
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from peac_kernels import shots as kernels

from .._base import checks
from .._base.checks import Array
from .settings import (
    MOST_REPLICATIONS,
    PAPER,
    SETTINGS,
    Imperfections,
    Model,
    Settings,
    atom_numbers,
    check_atoms,
    check_each,
    check_effects,
    check_seed,
    lists_settings,
    takes_imperfections,
)
from .user_simulator import Simulator, SimulatorFunction, check_parameter, parameter_names

_BLOCK_SHOTS = 30_000  # A block's arrays stay in the processor's cache.
_BLOCK_REPLICATIONS = 100
_FIRST = list(SETTINGS)[:8]  # The settings of version 0.1.0
_MOST_AT_ONCE = 500_000_000  # Shots; 8 GB


class Stream(enum.IntEnum):
    """What a block's random numbers are for. The values are part of the seed."""

    PHASE_AND_BASELINE = 0
    DEPHASING = 1
    PROJECTION = 2
    PHASE = 3
    CONTRAST = 4
    OFFSET = 5
    OUTLIER_ROWS = 6
    OUTLIER_VALUES = 7
    SIMULATOR = 8


def _draw(
    model: Model, stream: Callable[[Stream], np.random.Generator], uniform: Array, signals: Array
) -> None:
    """Fill `signals`, by signal, replication and shot. `uniform` is room for random numbers.

    Every stream is used up row by row, so a shorter block is the start of a longer one.
    """
    plus, minus = signals

    def normal(purpose: Stream, mean: float, width: float) -> Array:
        return stream(purpose).normal(mean, width, plus.shape)

    stream(Stream.PHASE_AND_BASELINE).random(out=uniform)
    if model.phase_noise < math.inf:
        steps = np.arange(model.shots) % model.phase_steps / model.phase_steps
        centre = model.phase_centre / math.tau % 1
        uniform[::3] = steps + normal(Stream.PHASE, centre, model.phase_noise / math.tau)
    jitter = normal(Stream.DEPHASING, 0.0, model.dephasing) if model.dephasing else np.empty((0, 0))
    theta = math.fmod(model.theta, 4 * math.pi)
    amplitudes = model.amplitude, model.amplitude * model.amplitude_ratio
    kernels.write_fringes(uniform, jitter, theta, *amplitudes, plus, minus)

    if model.contrast_noise:
        signals *= normal(Stream.CONTRAST, 1.0, model.contrast_noise)
    if model.atoms < math.inf:
        atoms = np.array(atom_numbers(model.atoms, model.atoms_ratio), np.int64)[:, None]
        probability = np.clip((1 + np.stack([plus, minus], axis=1)) / 2, 0, 1)
        excited = stream(Stream.PROJECTION).binomial(atoms, probability)
        signals[:] = np.moveaxis(2 * excited / atoms - 1, 1, 0)
    _add_baseline_noise(model, uniform, signals)
    if model.offset_noise:
        signals += normal(Stream.OFFSET, 0.0, model.offset_noise)
    if model.outliers:
        lost = np.flatnonzero(stream(Stream.OUTLIER_ROWS).random(plus.size) < model.outliers)
        plus.flat[lost], minus.flat[lost] = (
            stream(Stream.OUTLIER_VALUES).uniform(-1, 1, (len(lost), 2)).T
        )
    if model.saturation < math.inf:
        signals.clip(-model.saturation, model.saturation, out=signals)


class ShotSource(NamedTuple):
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
) -> ShotSource:
    """Also check that the settings suit whatever turns them into shots."""
    own = None if simulator is None else Simulator.of(simulator)
    if own:
        own.check(settings, parameters)
    else:
        check_effects(settings)
        check_atoms(settings)
    return ShotSource(check_seed(seed), checks.flag("common_shots", common), own)


def block_size(shots: int) -> int:
    return min(max(_BLOCK_SHOTS // shots, 1), _BLOCK_REPLICATIONS)


def blocks(
    model: Model, source: ShotSource, start: int, stop: int
) -> Iterator[tuple[Array, Array]]:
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
            _draw(model, stream, uniform[: 3 * rows], signals[:, :rows])
        yield signals[0, skipped:rows], signals[1, skipped:rows]


def _add_baseline_noise(model: Model, uniform: Array, signals: Array) -> None:
    of_plus, of_minus, rho = model.sigma, model.sigma * model.sigma_ratio, model.sigma_correlation
    kernels.add_baseline_noise(uniform, of_plus, of_minus * math.sqrt(1 - rho**2), *signals)
    if rho:  # The first normal number of each shot, which S₊ has, also goes to S₋.
        kernels.add_baseline_noise(uniform, rho * of_minus, 0.0, *signals[::-1])


def _entropy(model: Model, source: ShotSource) -> int:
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
