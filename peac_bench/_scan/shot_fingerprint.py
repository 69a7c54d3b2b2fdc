"""What decides a scan's shots on this machine, beside the scan itself."""

import hashlib
from collections.abc import Iterable

import numpy as np

from .._experiment.settings import Model
from .._experiment.shots import ShotSource, blocks
from .scan import Scan

_DIGITS = 8
_MANY = 10_000  # Shots. A change in a rejection sampler may touch only the odd draw.
_NORMAL = ("dephasing", "contrast_noise", "offset_noise")
_PROBES = {
    "arithmetic": [Model(theta=2.0)],
    "normal": [Model(theta=2.0, shots=_MANY, dephasing=0.1)],
    "binomial": [Model(theta=2.0, shots=_MANY, atoms=atoms) for atoms in (20.0, 300.0, 1e6)],
}
# A change in one source also shows in the probes after it, so the first that differs is the cause.
_CAUSES = {
    "arithmetic": "the arithmetic differs, as on a processor without fused multiply-add",
    "numpy": "NumPy 2.5 changed the binomial numbers that atoms are drawn with",
    "normal": "NumPy draws other normal numbers",
    "binomial": "NumPy draws other binomial numbers",
}


def fingerprint(scan: Scan) -> set[str]:
    """Marks such as ``binomial=…``, for those sources of numbers that the scan uses.

    Most are digests of fixed shots, which also show changes that nobody has announced.
    """
    normal = any(np.any(getattr(scan, name)) for name in _NORMAL)
    used = {
        "arithmetic": True,
        "normal": scan.simulator or normal or np.isfinite(scan.phase_noise).any(),
        "binomial": scan.simulator or np.isfinite(scan.atoms).any(),
    }
    digests = {f"{kind}={_digest(models)}" for kind, models in _PROBES.items() if used[kind]}
    return digests | fingerprint_of_numpy(scan, np.__version__)


def fingerprint_of_numpy(scan: Scan, numpy_version: str) -> set[str]:
    """What NumPy's version alone tells."""
    if np.isinf(scan.atoms).all():
        return set()
    return {
        "numpy=before-2.5" if np.lib.NumpyVersion(numpy_version) < "2.5.0" else "numpy=from-2.5"
    }


def fingerprint_conflict(marks: Iterable[str]) -> str | None:
    """Why machines with these marks between them draw different shots, if they do."""
    kinds = [mark.partition("=")[0] for mark in set(marks)]
    return next((cause for kind, cause in _CAUSES.items() if kinds.count(kind) > 1), None)


def _digest(models: list[Model]) -> str:
    shots = [np.ravel(next(blocks(model, ShotSource(seed=0), 0, 1))) for model in models]
    return hashlib.sha256(np.concatenate(shots).astype("<f8").tobytes()).hexdigest()[:_DIGITS]
