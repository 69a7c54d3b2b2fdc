"""How often a dead channel gets a quote, and a live pair none.

This prints the numbers of docs/measured.md: python -m tests.measured.dead_channels
"""

import itertools

import numpy as np

from peac_bench.measured._verdict import examine

PHASES = ("random", "stepped", "swept once")
KINDS = ("white", "wandering")
_STEPS = 20


def phases(kind, shots, rng):
    turns = {
        "random": rng.random(shots),
        "stepped": np.arange(shots) / _STEPS,
        "swept once": np.arange(shots) / shots,
    }
    if kind == "wandering":
        return 2 * np.pi * rng.random() + np.cumsum(rng.normal(0, 0.5, shots))
    return 2 * np.pi * (rng.random() + turns[kind])


def noise(kind, shots, rng):
    white = rng.normal(0, 0.02, shots)
    if kind == "wandering and white":
        return np.cumsum(white) + rng.normal(0, 0.03, shots)
    return white if kind == "white" else np.cumsum(white)


def dead(kind, phase, shots, rng):
    """Either channel is dead, or both are if there is no `phase`."""
    other = noise(kind, shots, rng)
    if phase:
        other = np.cos(phases(phase, shots, rng)) + rng.normal(0, rng.uniform(0.02, 0.2), shots)
    return rng.permutation([noise(kind, shots, rng), other])


def live(phase, shots, rng, sigma=0.2):
    """Half of these are circles, whose signals are not correlated."""
    theta, phi = rng.choice([np.pi / 2, rng.uniform(0, np.pi)]), phases(phase, shots, rng)
    return np.cos([phi + theta / 2, phi - theta / 2]) + rng.normal(0, sigma, (2, shots))


def quoted(make, *settings, data_sets, **more):
    """How many data sets fix an experiment, which a quote needs."""
    rng = np.random.default_rng(0)
    return sum(bool(examine(make(*settings, rng, **more)).experiment) for _ in range(data_sets))


if __name__ == "__main__":
    kinds, all_phases = (*KINDS, "wandering and white"), (*PHASES, "wandering", None)
    for shots, count in [(60, 2000), (300, 500)]:
        for kind, phase in itertools.product(kinds, all_phases):
            share = quoted(dead, kind, phase, shots, data_sets=count) / count
            print(f"{shots} shots, {kind}, {phase or 'both dead'}: {share:.1%} quoted", flush=True)
    for (shots, count), phase in itertools.product([(20, 1000), (60, 1000), (300, 300)], PHASES):
        share = 1 - quoted(live, phase, shots, data_sets=count) / count
        print(f"{shots} shots, A/σ = 5, {phase}: {share:.1%} refused", flush=True)
