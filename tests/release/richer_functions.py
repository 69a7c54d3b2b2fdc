"""Functions with what the digest of 0.4.0 took in another way, or not at all. Never edit them.

That release wrote tests/reference/format-2-first-digests.h5 by running this module.
"""

import functools
import os

import numpy as np

import peac_bench as pb

WEIGHTS = np.array([0.1, 0.2])


def plain(plus, minus):
    return 1 + plus[0] / 9


def with_a_default(plus, minus, scratch=os.environ.get("LAB_SCRATCH", "node-1")):  # noqa: B008
    return 1 + plus[0] / 9


def with_an_array(plus, minus):
    return 1 + WEIGHTS @ plus[:2]


def with_a_helper(plus, minus):
    from tests.release.users_functions import fussy

    return fussy(-np.abs(plus), minus) + plus[0] / 9


class Cached:
    @functools.cached_property
    def gain(self):
        return 0.1

    def __call__(self, plus, minus):
        return 1 + self.gain * plus[0]


ESTIMATORS = [plain, with_a_default, with_an_array, with_a_helper, Cached()]
SCAN = pb.Scan(theta=[2.0, 2.8], shots=20, estimators=ESTIMATORS, replications=8)

if __name__ == "__main__":
    pb.run(SCAN, "tests/reference/format-2-first-digests.h5", workers=1)
