"""Other ways from cubes to free array responses. The paper names two without details.

Each takes cubes with gains removed, and returns an (I, R) matrix for each receiver, with the
columns of one target in the same place in all.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import linear_sum_assignment

from .. import _core
from .._checks import Complexes
from ..tensor import coupled_cpd
from ._minors import separates, unmix_rank_ones

# For each receiver, the sensors before and after each shift that maps the array onto itself.
Shifts = Sequence[Sequence[tuple[list[int], list[int]]]]

# Past these, a fit in the paper's cases mostly crawls among terms that the noise hides.
_NLS_TOLERANCE = 1e-5
_NLS_ITERATIONS = 100


def mhr_sd(cubes: Sequence[Complexes], rank: int, shifts: Shifts) -> list[Complexes]:
    """C-CPD-MHR-SD: simultaneous diagonalization, coupled over all shifted subarrays."""
    if cubes[0].shape[1] < rank:
        raise ValueError(f"mhr-sd needs as many samples as targets, not {cubes[0].shape[1]}")
    compressed, _ = _compress(cubes, rank)
    pairs = [
        np.stack([cube[before], cube[after]]).reshape(2, -1, rank)
        for cube, own in zip(compressed, shifts, strict=True)
        for before, after in own
    ]
    if not separates(pairs, rank):
        raise ValueError(f"mhr-sd has too few shifted sensors and pulses for {rank} targets")
    unmix = unmix_rank_ones(pairs, polish=True)
    return [_left_vectors(cube @ unmix) for cube in compressed]


def cpd_nls(cubes: Sequence[Complexes], rank: int) -> list[Complexes]:
    """CPD-NLS(ALG): each cube alone, by Gauss-Newton from an algebraic start."""
    factors = []
    for cube in cubes:
        (compressed,), basis = _compress([cube], rank)
        start = None
        # A GEVD, which coupled_cpd does itself, needs two axes as long as the rank.
        if max(compressed.shape[:2]) < rank and separates([compressed], rank):
            unmix = unmix_rank_ones([compressed], polish=False)
            start = [_left_vectors(compressed @ unmix)], np.linalg.pinv(unmix).T
        found = coupled_cpd(
            [compressed.swapaxes(1, 2)],
            rank,
            tolerance=_NLS_TOLERANCE,
            max_iterations=_NLS_ITERATIONS,
            start=start,
        )
        factors.append((found.a[0], basis @ found.b))
    return _match(factors)


def load_parafac() -> Any:
    try:
        from tensorly.decomposition import parafac
    except ImportError as error:
        raise ImportError("cp-als needs TensorLy: pip install 'multistatic[tensorly]'") from error
    return parafac


def cp_als(cubes: Sequence[Complexes], rank: int, parafac: Callable[..., Any]) -> list[Complexes]:
    """TensorLy's alternating least squares on each cube alone, with its own stopping rule."""
    factors = []
    for cube in cubes:
        a, b, _ = parafac(cube, rank, init="random", random_state=0).factors
        factors.append((a, b))
    return _match(factors)


def _compress(cubes: Sequence[Complexes], rank: int) -> tuple[list[Complexes], Complexes]:
    """(sensor, pulse, direction) arrays, and the leading directions of the sample axis."""
    fibres = [cube.swapaxes(1, 2).reshape(-1, cube.shape[1]) for cube in cubes]
    basis = _leading_directions(np.concatenate(fibres), rank)
    parts = zip(fibres, cubes, strict=True)
    return [(x @ basis.conj()).reshape(len(cube), cube.shape[2], -1) for x, cube in parts], basis


def _leading_directions(rows: Complexes, count: int) -> Complexes:
    size = rows.shape[1]
    if size > len(rows):
        return np.asarray(np.linalg.svd(rows.T, full_matrices=False)[0][:, :count], np.complex128)
    wanted = (max(0, size - count), size - 1)
    return np.asarray(eigh(rows.T @ rows.conj(), subset_by_index=wanted)[1], np.complex128)


def _left_vectors(terms: Complexes) -> Complexes:
    """The dominant left singular vector of each matrix `terms[:, :, r]`, as columns."""
    return _core.rank_one(terms.transpose(2, 0, 1))[0].T


def _match(factors: Sequence[tuple[Complexes, Complexes]]) -> list[Complexes]:
    """Order each receiver's responses so that their waveforms are like those placed before."""
    responses: list[Complexes] = []
    placed: list[Complexes] = []
    for a, b in factors:
        b = b / np.linalg.norm(b, axis=0)
        likeness = sum(
            (abs(other.conj().T @ b) ** 2 for other in placed), np.zeros((b.shape[1],) * 2)
        )
        order = linear_sum_assignment(likeness, maximize=True)[1]
        responses.append(a[:, order])
        placed.append(b[:, order])
    return responses
