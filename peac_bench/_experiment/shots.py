"""Shots of the two interferometers.

Replications come in blocks. Each block has random streams of its own, seeded by the user's seed,
the model's values and the block's number, so any block can be made anywhere and in any order.
Changing this scheme changes every result.
"""

import enum
import hashlib
import math
import struct
from collections.abc import Iterator
from typing import Unpack

import numpy as np

from peac_kernels import shots as kernels

from .._base import checks
from .._base.checks import Array
from .keywords import lists_settings, takes_imperfections
from .settings import (
    MOST_REPLICATIONS,
    PAPER,
    SETTINGS,
    Imperfections,
    Model,
    check_seed,
    make_model,
)

_BLOCK_SHOTS = 30_000  # A block's arrays stay in the processor's cache.
_BLOCK_REPLICATIONS = 100
_FIRST_SETTINGS = 8  # Those of version 0.1.0
_MOST_AT_ONCE = 500_000_000  # Shots; 8 GB


class _Stream(enum.IntEnum):
    PHASE_AND_BASELINE = 0
    DEPHASING = 1
    PROJECTION = 2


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
    **imperfections: Unpack[Imperfections[float]],
) -> tuple[Array, Array]:
    """Return the shots S± = B± + A cos(φ ± θ/2) that a scan with these values sees.

    Parameters
    ----------
    <settings>
    seed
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
    model = make_model(paper | imperfections)
    count = checks.whole("replications", replications, 1, _MOST_AT_ONCE // model.shots)
    start = checks.whole("start", start, 0, MOST_REPLICATIONS)
    plus, minus = np.empty((2, count, model.shots))
    filled = 0
    for block in blocks(model, check_seed(seed), start, start + count):
        rows = slice(filled, filled + len(block[0]))
        plus[rows], minus[rows] = block
        filled = rows.stop
    return plus, minus


def block_size(shots: int) -> int:
    return min(max(_BLOCK_SHOTS // shots, 1), _BLOCK_REPLICATIONS)


def blocks(model: Model, seed: int, start: int, stop: int) -> Iterator[tuple[Array, Array]]:
    """Yield the shots of the replications from `start` up to `stop`, a block at a time.

    Each block overwrites the one before, since fresh memory would cost as much as the arithmetic.
    """
    entropy, size = _entropy(model, seed), block_size(model.shots)
    uniform, (plus, minus) = np.empty((3 * size, model.shots)), np.empty((2, size, model.shots))
    for first in range(start - start % size, stop, size):
        rows, skipped = min(size, stop - first), max(start - first, 0)
        _draw_block(model, entropy, first // size, uniform[: 3 * rows], plus[:rows], minus[:rows])
        yield plus[skipped:rows], minus[skipped:rows]


def _entropy(model: Model, seed: int) -> int:
    """A later setting counts only while it is on, so that adding one changes no shot."""
    first = list(SETTINGS)[:_FIRST_SETTINGS]
    identity = struct.pack(f"<Q{len(first)}d", seed, *(getattr(model, name) for name in first))
    for name, value in model.imperfections().items():
        if name not in first:
            identity += name.encode() + struct.pack("<xd", value)
    return int.from_bytes(hashlib.sha256(identity).digest()[:16], "little")


def _draw_block(
    model: Model, entropy: int, block: int, uniform: Array, plus: Array, minus: Array
) -> None:
    """Every stream is used up row by row, so a shorter block is the start of a longer one."""

    def stream(purpose: _Stream) -> np.random.Generator:
        sequence = np.random.SeedSequence(entropy, spawn_key=(block, purpose))
        return np.random.Generator(np.random.PCG64(sequence))

    stream(_Stream.PHASE_AND_BASELINE).random(out=uniform)
    jitter = np.empty((0, 0))
    if model.dephasing:
        jitter = stream(_Stream.DEPHASING).normal(0.0, model.dephasing, plus.shape)

    theta = math.fmod(model.theta, 4 * math.pi)
    amplitudes = model.amplitude, model.amplitude * model.amplitude_ratio
    kernels.write_fringes(uniform, jitter, theta, *amplitudes, plus, minus)
    if model.atoms < math.inf:
        probability = np.clip((1 + np.stack([plus, minus], axis=1)) / 2, 0, 1)
        excited = stream(_Stream.PROJECTION).binomial(int(model.atoms), probability)
        plus[:], minus[:] = np.moveaxis(2 * excited / model.atoms - 1, 1, 0)
    kernels.add_baseline_noise(uniform, model.sigma, model.sigma * model.sigma_ratio, plus, minus)
