"""Simultaneous diagonalization from 2 x 2 minors, after De Lathauwer and Sørensen."""

from collections.abc import Sequence
from math import comb

import numpy as np
from scipy.linalg import eigh

from .._checks import Complexes
from ..tensor import coupled_cpd

# Fitting the null space halves the error of its algebraic start; more steps gain little.
_TOLERANCE = 1e-4
_ITERATIONS = 50
# Time grows as the sixth power of the rank and memory as the fourth: about a gigabyte here.
_MOST_RANK = 100


def separates(tensors: Sequence[Complexes], rank: int) -> bool:
    """Whether generic tensors of these sizes have enough rows and minors for `unmix_rank_ones`."""
    if rank > _MOST_RANK:
        raise ValueError(f"simultaneous diagonalization takes at most {_MOST_RANK} targets")
    shapes = [tensor.shape for tensor in tensors]
    minors = sum(comb(rows, 2) * comb(columns, 2) for rows, columns, _ in shapes)
    entries = sum(rows * columns for rows, columns, _ in shapes)
    return minors >= comb(rank, 2) and min(entries, shapes[0][2]) >= rank


def unmix_rank_ones(tensors: Sequence[Complexes], *, polish: bool) -> Complexes:
    """The (R, R) matrix F for which every slice `(tensor @ F)[:, :, r]` has nearly rank 1.

    The minors of two slices form a symmetric bilinear map that vanishes on a rank-1 matrix paired
    with itself. Its null space is thus spanned by symmetric matrices F D transpose(F), D diagonal.
    A GEVD finds F from them; with `polish`, Gauss-Newton then improves it.
    """
    rank = tensors[0].shape[2]
    rows = np.concatenate([tensor.reshape(-1, rank) for tensor in tensors])
    energies, vectors = np.linalg.eigh(rows.conj().T @ rows)
    # Without whitening, weak directions pass for null vectors and errors grow a hundredfold.
    white = vectors / np.sqrt(np.maximum(energies, 1e-16 * energies[-1]))
    s, t = np.triu_indices(rank)
    # Coordinates in which the length of a symmetric matrix is its Frobenius norm.
    weights = np.where(s == t, np.sqrt(0.5), 1)
    gram = _gram_of_minors([tensor @ white for tensor in tensors]) * np.outer(weights, weights)
    weakest = eigh(gram, subset_by_index=(0, rank - 1), overwrite_a=True)[1]
    kernel = np.empty((rank, rank, rank), complex)
    kernel[:, s, t] = kernel[:, t, s] = weakest.T / weights
    found = coupled_cpd([kernel], rank, tolerance=_TOLERANCE, max_iterations=_ITERATIONS * polish)
    return np.asarray(white @ found.b)


def _gram_of_minors(tensors: Sequence[Complexes]) -> Complexes:
    """The inner products of the minors of all pairs of slices s <= t, summed over the tensors.

    The minors are never formed: their products follow from those of the slices' rows.
    """
    left, right = [], []
    for tensor in tensors:
        if tensor.shape[0] > tensor.shape[1]:
            tensor = tensor.swapaxes(0, 1)
        rank = tensor.shape[2]
        products = tensor.conj().swapaxes(1, 2)[:, None] @ tensor  # (row, row, slice, slice)
        traces = np.trace(products)[None]
        left += [traces, -products.reshape(-1, rank, rank)]
        right += [traces, products.swapaxes(0, 1).reshape(-1, rank, rank)]
    first, second = np.concatenate(left), np.concatenate(right)
    u, v = np.triu_indices(rank)
    blocks = []
    for s in range(rank):
        part = np.tensordot(first[:, s], second[:, s:], (0, 0)).swapaxes(0, 1)  # (t, u, v)
        blocks.append(part[:, u, v] + part[:, v, u])
    return np.concatenate(blocks)
