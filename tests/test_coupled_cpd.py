"""The coupled CPD against known factors, NumPy's SVD and a recording."""

import numpy as np
import pytest
from scipy.io import loadmat

from multistatic.tensor import CpdStatus, coupled_cpd

pytestmark = pytest.mark.core


def draw(rng, kind, *shape):
    values = rng.standard_normal(shape)
    return values if kind is float else values + 1j * rng.standard_normal(shape)


def compose(a, b, c):
    return [np.einsum("ir,jr,kr->ijk", x, b, z) for x, z in zip(a, c, strict=True)]


def problem(seed, kind, shared, sizes, rank, noise=0.0):
    rng = np.random.default_rng(seed)
    a, c = ([draw(rng, kind, size[n], rank) for size in sizes] for n in (0, 1))
    b = draw(rng, kind, shared, rank)
    return [x + noise * draw(rng, kind, *x.shape) for x in compose(a, b, c)], a, b


def residuals(tensors, found):
    return [x - y for x, y in zip(tensors, compose(found.a, found.b, found.c), strict=True)]


def energy(tensors):
    return sum(np.linalg.norm(x) ** 2 for x in tensors)


def likeness(mine, true):
    return abs(mine.conj().T @ (true / np.linalg.norm(true, axis=0))).max(0).min()


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize(
    ("shared", "sizes", "rank"),
    [
        (9, [(7, 8)], 5),
        (40, [(2, 30)], 6),
        (6, [(30, 2)], 6),
        (2, [(7, 8)], 5),
        (12, [(8, 3), (2, 2), (3, 9), (1, 4)], 6),
        (3, [(7, 8), (9, 6)], 5),
        (1, [(1, 1)], 1),
    ],
)
def test_the_algebraic_start_alone_is_exact(kind, shared, sizes, rank):
    for seed in range(5):
        tensors, a, b = problem(seed, kind, shared, sizes, rank)
        found = coupled_cpd(tensors, rank, max_iterations=0)
        assert found.algebraic
        assert energy(residuals(tensors, found)) < 1e-14 * energy(tensors)
        assert min(likeness(found.b, b), likeness(found.a[0], a[0])) > 1 - 1e-9
        assert {x.dtype for x in (*found.a, found.b, *found.c)} == {np.dtype(kind)}


@pytest.mark.parametrize("kind", [float, complex])
def test_a_seeded_start_serves_ranks_above_every_axis(kind):
    tensors, _, b = problem(0, kind, 6, [(6, 6), (5, 6)], 8)
    fits = [coupled_cpd(tensors, 8, seed=seed) for seed in range(6)]
    exact = [found for found in fits if found.fit > 1 - 1e-12]
    assert len(exact) >= 3
    assert not any(found.algebraic for found in fits)
    assert all(likeness(found.b, b) > 1 - 1e-9 for found in exact)
    np.testing.assert_array_equal(coupled_cpd(tensors, 8, seed=1).b, fits[1].b)
    early = [coupled_cpd(tensors, 8, seed=seed, max_iterations=0).fit for seed in (0, 1)]
    assert early[0] != early[1]


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_fit_is_stationary_and_truly_reported(kind, seed):
    tensors, _, b = problem(seed, kind, 30, [(9, 20), (14, 5)], 4, noise=0.5)
    found = coupled_cpd(tensors, 4, tolerance=1e-14)
    rest = residuals(tensors, found)
    assert found.status is CpdStatus.CONVERGED
    assert found.fit == pytest.approx(1 - energy(rest) / energy(tensors), abs=1e-12)
    assert likeness(found.b, b) > 0.99
    slopes = [0]
    for e, a, c in zip(rest, found.a, found.c, strict=True):
        slopes[0] += np.einsum("ijk,ir,kr->jr", e.conj(), a, c)
        slopes.append(np.einsum("ijk,jr,kr->ir", e.conj(), found.b, c))
    assert max(abs(slope).max() for slope in slopes) < 1e-6 * energy(tensors)
    strengths = sum((abs(c) ** 2).sum(0) for c in found.c)
    assert (np.diff(strengths) <= 0).all()
    np.testing.assert_allclose(np.linalg.norm(found.a[1], axis=0), 1)


def test_a_matrix_is_fitted_as_well_as_by_its_svd():
    matrix = draw(np.random.default_rng(0), complex, 12, 15)
    squares = np.linalg.svd(matrix, compute_uv=False) ** 2
    found = coupled_cpd(matrix[:, :, None], 3, tolerance=1e-13)
    assert found.fit == pytest.approx(squares[:3].sum() / squares.sum(), abs=1e-9)


def test_the_limit_stops_it_and_a_start_resumes_it():
    tensors, _, _ = problem(1, float, 6, [(6, 6)], 7, noise=0.05)
    early = coupled_cpd(tensors, 7, max_iterations=3)
    assert (early.status, early.iterations) == (CpdStatus.ITERATION_LIMIT, 3)
    later = coupled_cpd(tensors, 7, start=(early.a, early.b), max_iterations=3)
    assert later.fit > early.fit


def test_terms_that_cancel_are_flagged():
    tensor = np.zeros((2, 2, 2))  # of rank 3, and a limit of tensors of rank 2
    tensor[1, 0, 0] = tensor[0, 1, 0] = tensor[0, 0, 1] = 1
    assert coupled_cpd(tensor, 2).status is CpdStatus.DEGENERATE


def test_diagonal_zero_and_overstated_tensors():
    diagonal = np.einsum("ir,jr,kr->ijk", *[np.eye(4)] * 3)
    assert coupled_cpd(diagonal, 4).fit > 1 - 1e-12
    assert not coupled_cpd(np.zeros((3, 4, 5)), 2).c[0].any()
    tensors, _, _ = problem(0, complex, 8, [(6, 7)], 2)
    tensors.append(np.zeros((3, 8, 3)))
    assert energy(residuals(tensors, coupled_cpd(tensors, 5))) < 1e-12 * energy(tensors)


@pytest.mark.parametrize("kind", [float, complex])
def test_layout_and_scale_do_not_matter(kind):
    (tensor,), _, _ = problem(2, kind, 8, [(6, 7)], 3, noise=0.1)
    tensor.flags.writeable = False
    clean = coupled_cpd(tensor, 3)
    swapped = tensor.astype(tensor.dtype.newbyteorder())
    reversed_in_memory = tensor[::-1].copy()[::-1]
    for other in (np.asfortranarray(tensor), swapped, reversed_in_memory, tensor.tolist()):
        np.testing.assert_allclose(coupled_cpd([other], 3).c[0], clean.c[0], atol=1e-9)
    for scale in (2.0**-900, 2.0**900):
        np.testing.assert_allclose(coupled_cpd(tensor * scale, 3).c[0] / scale, clean.c[0])


CUBE = np.ones((3, 4, 5))


@pytest.mark.parametrize(
    ("tensors", "options", "error", "words"),
    [
        ([], {}, ValueError, "one or more"),
        (None, {}, TypeError, "list of arrays"),
        ([CUBE[0]], {}, ValueError, "three axes"),
        ([CUBE, CUBE[:, :3]], {}, ValueError, "tensor 1 has 3"),
        ([CUBE[:0]], {}, ValueError, "empty"),
        ([CUBE, CUBE * np.nan], {}, ValueError, "tensor 1 holds NaN"),
        ([CUBE * np.inf], {}, ValueError, "infinity"),
        ([CUBE.astype(str)], {}, TypeError, "numbers"),
        ([np.ma.masked_equal(CUBE, 1)], {}, ValueError, "masked"),
        ([np.broadcast_to(1.0, (1000, 1000, 1000))], {}, ValueError, "number of values"),
        ([CUBE], {"rank": 0}, ValueError, "rank"),
        ([CUBE], {"rank": 257}, ValueError, "256"),
        ([CUBE], {"rank": 2.0}, TypeError, "whole"),
        ([CUBE], {"tolerance": -1}, ValueError, "tolerance"),
        ([CUBE], {"max_iterations": -1}, ValueError, "max_iterations"),
        ([CUBE], {"start": ([np.ones((3, 2))], np.ones((2, 4)))}, ValueError, "shapes"),
        ([CUBE], {"start": ([np.ones((3, 2)) * 1j], np.ones((4, 2)))}, TypeError, "real"),
    ],
)
def test_bad_input_is_named(tensors, options, error, words):
    with pytest.raises(error, match=words):
        coupled_cpd(tensors, **{"rank": 2, **options})


def test_fluorescence_of_three_amino_acids(recordings):
    """Rasmus Bro's data, from the N-way toolbox."""
    data = loadmat(recordings / "fluorescence" / "claus.mat")
    found = coupled_cpd([data["X"]], 3)
    assert found.status is CpdStatus.CONVERGED
    assert 1 - energy(residuals([data["X"]], found)) / energy([data["X"]]) > 0.9993
    assert np.corrcoef(found.a[0].T, data["y"].T)[:3, 3:].max(0).min() > 0.998
