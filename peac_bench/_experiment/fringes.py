"""The built-in experiment: random numbers become shots, with each imperfection in its turn."""

import enum
import math
from collections.abc import Callable

import numpy as np

from peac_kernels import shots as kernels

from .._base.checks import Array
from .settings import Model, atom_numbers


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


def draw(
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
    kernels.add_baseline_noise(uniform, model.sigma, model.sigma * model.sigma_ratio, plus, minus)
    if model.offset_noise:
        signals += normal(Stream.OFFSET, 0.0, model.offset_noise)
    if model.outliers:
        lost = np.flatnonzero(stream(Stream.OUTLIER_ROWS).random(plus.size) < model.outliers)
        plus.flat[lost], minus.flat[lost] = (
            stream(Stream.OUTLIER_VALUES).uniform(-1, 1, (len(lost), 2)).T
        )
    if model.saturation < math.inf:
        signals.clip(-model.saturation, model.saturation, out=signals)
