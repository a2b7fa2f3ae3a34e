"""The joint EVD, target matrices and rank-1 factors, against known factors and NumPy."""

import numpy as np
import pytest

from multistatic import _core
from multistatic.tensor import joint_evd

pytestmark = pytest.mark.core

METHODS = ["schur", "jacobi", "gevd"]


def gaussian(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def commuting(vectors, values):
    return vectors * values[:, None] @ np.linalg.inv(vectors)


def pairing(found, vectors):
    """For each true vector, the found one most like it, and the sine of the angle between them."""
    unit = vectors / np.linalg.norm(vectors, axis=0)
    order = abs(found.vectors.conj().T @ unit).argmax(0)
    mine = found.vectors[:, order]
    return order, np.linalg.norm(unit - mine * (mine.conj() * unit).sum(0), axis=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("count", "size"), [(1, 1), (1, 6), (2, 2), (3, 7), (12, 25)])
def test_joint_evd_recovers_vectors_and_values(method, count, size):
    rng = np.random.default_rng(size)
    vectors, values = gaussian(rng, size, size), gaussian(rng, count, size)
    found = joint_evd(commuting(vectors, values), method=method)
    order, sines = pairing(found, vectors)
    assert sines.max() < 1e-8
    assert found.residual < 1e-8
    np.testing.assert_allclose(found.values[:, order], values, atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_joint_evd_separates_what_no_one_matrix_does(method):
    vectors = gaussian(np.random.default_rng(0), 4, 4)
    matrices = commuting(vectors, np.array([[1, 1, 2, 2], [3, 4, 3, 4]]))
    for scale in (1e-200, 1, 1e200):
        assert pairing(joint_evd(scale * matrices, method=method), vectors)[1].max() < 1e-9


def test_sweeps_improve_on_the_gevd_in_noise():
    rng, errors = np.random.default_rng(0), {method: [] for method in METHODS}
    for _ in range(20):
        vectors = gaussian(rng, 8, 8)
        matrices = commuting(vectors, gaussian(rng, 12, 8)) + 0.01 * gaussian(rng, 12, 8, 8)
        for method in METHODS:
            errors[method].append(pairing(joint_evd(matrices, method=method), vectors)[1])
    schur, jacobi, gevd = (np.median(errors[method]) for method in METHODS)
    assert max(schur, jacobi) < 0.6 * gevd


@pytest.mark.parametrize("method", METHODS)
def test_the_residual_shows_matrices_with_no_common_basis(method):
    matrices = gaussian(np.random.default_rng(0), 5, 6, 6)
    found = joint_evd(matrices, method=method)
    rest = np.linalg.norm(matrices - commuting(found.vectors, found.values))
    assert found.residual == pytest.approx(rest / np.linalg.norm(matrices))
    assert found.residual > 0.5
    for awkward in (np.zeros((2, 3, 3)), np.stack([np.eye(3, k=1)] * 2)):
        assert np.isfinite(joint_evd(awkward, method=method).vectors).all()


@pytest.mark.parametrize(
    ("matrices", "method", "error", "words"),
    [
        (np.eye(3), "schur", ValueError, "shape"),
        (np.ones((2, 3, 4)), "schur", ValueError, "shape"),
        (np.ones((0, 3, 3)), "schur", ValueError, "shape"),
        (np.full((2, 3, 3), np.nan), "schur", ValueError, "NaN"),
        (np.full((2, 3, 3), "x"), "schur", TypeError, "numbers"),
        (np.ones((2, 3, 3)), "qz", ValueError, "choose from"),
        (np.ones((1, 1025, 1025)), "gevd", ValueError, "1024"),
    ],
)
def test_joint_evd_names_bad_input(matrices, method, error, words):
    with pytest.raises(error, match=words):
        joint_evd(matrices, method=method)


def test_a_target_matrix_is_equation_10():
    rng = np.random.default_rng(0)
    generators, b, c = np.exp(6j * rng.random(5)), gaussian(rng, 5, 5), gaussian(rng, 3, 5)
    cube = np.einsum("ir,jr,kr->ijk", generators ** np.arange(4)[:, None], b, c)
    matrix = _core.target_matrix(cube, [0, 1, 2], [1, 2, 3])
    np.testing.assert_allclose(matrix, commuting(b, generators[None])[0], atol=1e-8)


def test_a_target_matrix_is_the_least_squares_solution():
    cube = gaussian(np.random.default_rng(0), 6, 7, 9)
    before, after = [4, 0, 2], [0, 5, 1]
    first, second = (cube[rows].swapaxes(1, 2).reshape(-1, 7) for rows in (before, after))
    expected = np.linalg.lstsq(first, second)[0].T
    np.testing.assert_allclose(_core.target_matrix(cube, before, after), expected, atol=1e-10)


def test_there_is_no_target_matrix_without_full_rank_or_sound_indices():
    cube = gaussian(np.random.default_rng(0), 3, 5, 2)
    assert not _core.target_matrix(cube, [0, 1], [1, 2]).size
    assert not _core.target_matrix(np.ones((3, 5, 9), complex), [0, 1], [1, 2]).size
    for before, after in ([0, 1], [1]), ([0], [3]), ([-1], [0]):
        with pytest.raises(ValueError, match="shift"):
            _core.target_matrix(cube, before, after)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (13, 15), (20, 7)])
def test_rank_one_matches_the_svd(shape):
    matrices = gaussian(np.random.default_rng(0), 20, *shape)
    left, right = _core.rank_one(matrices)
    u, s, vh = np.linalg.svd(matrices)
    best = s[:, :1, None] * u[:, :, :1] * vh[:, :1]
    np.testing.assert_allclose(left[:, :, None] * right[:, None], best, atol=1e-7)
    np.testing.assert_allclose(np.linalg.norm(left, axis=1), 1)


def test_rank_one_of_zero_tied_and_empty_matrices():
    left, right = _core.rank_one(np.stack([np.zeros((3, 3)), np.eye(3)]).astype(complex))
    np.testing.assert_allclose(np.linalg.norm(left, axis=1), 1)
    np.testing.assert_allclose(np.linalg.norm(right, axis=1), [0, 1])
    with pytest.raises(ValueError, match="empty"):
        _core.rank_one(np.ones((2, 0, 3), complex))
