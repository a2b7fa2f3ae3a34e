"""Times each kernel over a range of one size, and holds the fitted exponent against the claim."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

from . import problems
from .timing import CLOCK, least_seconds

# Under a half, so that a measurement agrees with at most one whole exponent. Lower-order terms and
# caches account for most of it.
TOLERANCE = 0.45
ROUNDS = 5


@dataclass(frozen=True)
class Sweep:
    """`sizes` holds one tuple, the size that is swept. It starts where that size dominates."""

    kernel: str
    make: Callable
    sizes: dict
    claim: float
    basis: str
    at_most: bool = False

    @property
    def variable(self):
        return next(name for name, size in self.sizes.items() if isinstance(size, tuple))

    @property
    def values(self):
        return self.sizes[self.variable]

    def problem(self, value):
        return self.make(**self.sizes | {self.variable: value})

    def __str__(self):
        return f"{self.kernel} in {self.variable}"


def kernel(name, make):
    return lambda claim, basis, at_most=False, **sizes: Sweep(
        name, make, sizes, claim, basis, at_most
    )


target_matrix = kernel("target matrix", problems.target_matrix)
gevd = kernel("GEVD", partial(problems.joint_evd, "gevd"))
schur = kernel("joint Schur", partial(problems.joint_evd, "schur"))
jacobi = kernel("Jacobi", partial(problems.joint_evd, "jacobi"))
rank_one = kernel("rank-1 factors", problems.rank_one)
jevd = kernel("pipeline, jevd", partial(problems.pipeline, "jevd"))
ml = kernel("pipeline, ml", partial(problems.pipeline, "ml"))

SWEEPS = [
    target_matrix(1, "the paper: (I - 1) K R^2", R=24, K=(64, 128, 256, 512), I=4),
    target_matrix(1, "the paper", R=24, K=32, I=(8, 16, 32, 64)),
    target_matrix(2, "the paper", R=(32, 64, 128, 256), K=256, I=8),
    gevd(3, "QR iteration; the paper's 30 R^2 is a slip", R=(80, 120, 180, 270), M=1),
    gevd(1, "one sum, then each matrix's eigenvalues", R=16, M=(16, 32, 64, 128)),
    schur(3, "M R^3 a sweep", R=(48, 72, 108, 162), M=3),
    schur(1, "M R^3 a sweep", R=16, M=(8, 16, 32, 64)),
    jacobi(3, "M R^3 a sweep", R=(24, 36, 54, 81), M=3),
    jacobi(1, "M R^3 a sweep", R=16, M=(8, 16, 32, 64)),
    rank_one(1, "M R I K min(I, K)", R=(8, 16, 32, 64), K=15, I=13, M=3),
    rank_one(1, "M R I K min(I, K)", R=10, K=(64, 128, 256, 512), I=13, M=3),
    rank_one(1, "M R I K min(I, K)", R=10, K=15, I=(64, 128, 256, 512), M=3),
    rank_one(1, "M R I K min(I, K)", R=10, K=15, I=13, M=(3, 6, 12, 24)),
    jevd(3, "the joint EVD", at_most=True, R=(5, 10, 20, 40), K=40),
    jevd(1, "the size of the data", K=(120, 240, 480, 960)),
    jevd(1.5, "a scan of I cells, row by row", at_most=True, I=(36, 64, 144, 256)),
    jevd(1, "the size of the data", T=(512, 1024, 2048, 4096)),
    jevd(1, "the size of the data", M=(6, 12, 24, 48)),
    ml(3, "a step solves for 3 R unknowns", at_most=True, R=(5, 10, 20, 40), K=40),
    ml(1, "the size of the data", K=(120, 240, 480, 960)),
    ml(1.5, "a scan of I cells, row by row", at_most=True, I=(36, 64, 144, 256)),
    ml(1, "the size of the data", T=(512, 1024, 2048, 4096)),
    ml(1, "the size of the data", M=(6, 12, 24, 48)),
]


@pytest.mark.benchmark(timer=CLOCK)
@pytest.mark.parametrize(
    ("sweep", "value"), [(sweep, value) for sweep in SWEEPS for value in sweep.values], ids=str
)
def test_time(benchmark, sweep, value):
    call, check = sweep.problem(value)
    benchmark.group = str(sweep)
    check(benchmark.pedantic(call, rounds=ROUNDS, warmup_rounds=1))


@pytest.mark.parametrize("sweep", SWEEPS, ids=str)
def test_exponent(sweep, tables):
    """The sizes are timed again, in turn: a drift between separate timings would tilt the fit."""
    calls, checks = zip(*map(sweep.problem, sweep.values), strict=True)
    for call, check in zip(calls, checks, strict=True):
        check(call())
    measured = np.polyfit(np.log(sweep.values), np.log(least_seconds(calls, 2 * ROUNDS)), 1)[0]
    excess = measured - sweep.claim
    agrees = (excess if sweep.at_most else abs(excess)) <= TOLERANCE
    claim = f"{'at most ' * sweep.at_most}{sweep.claim}"
    tables[f"exponents of the time, which must agree within {TOLERANCE}"].append(
        f"{sweep!s:<20}{sweep.values[0]:>4} to {sweep.values[-1]:<5} claimed {claim:<12}"
        f"measured {measured:.2f}  {'ok' if agrees else 'DISAGREES'}  ({sweep.basis})"
    )
    assert agrees, f"{sweep}: claimed {claim}, measured {measured:.2f}"
