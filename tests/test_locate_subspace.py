"""Compression keeps the subspace that NumPy's SVD keeps, as the noise that it leaves shows."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import EASY, noise_like

import multistatic as ms

pytestmark = pytest.mark.core


def assert_noise_is_what_the_svd_leaves(cubes, count):
    found = ms.locate(cubes, EASY.radar, targets=count, method="jevd")
    blocks = [np.moveaxis(cube, 1, 0).reshape(cube.shape[1], -1) for cube in cubes]
    stacked = np.hstack(blocks)
    basis = np.linalg.svd(stacked, full_matrices=False)[0][:, :count]
    rows, columns = stacked.shape
    freedom = (rows - count) * (1 - count / columns)
    expected = [
        np.linalg.norm(block - basis @ (basis.conj().T @ block)) ** 2 / (freedom * block.shape[1])
        for block in blocks
    ]
    np.testing.assert_allclose(found.noise, expected, rtol=5e-3)


def with_spectrum(values, samples, pulses, rng):
    """Cubes of unit noise, plus a signal whose singular values are `values` times the noise's."""
    columns = 3 * 13 * pulses
    left, right = (
        np.linalg.qr(noise_like(np.empty((size, len(values))), rng))[0]
        for size in (samples, columns)
    )
    signal = (left * values * (np.sqrt(samples) + np.sqrt(columns))) @ right.T
    noisy = signal + noise_like(signal, rng)
    return list(np.moveaxis(noisy.reshape(samples, 3, 13, pulses), 0, 2))


@pytest.mark.parametrize("snr_db", [10, 35, 70])
@pytest.mark.parametrize("samples", [7, 23, 24, 25, 33, 47, 64, 65, 144, 145])
def test_any_length_at_any_precision(samples, snr_db):
    scenario = replace(EASY, samples=samples, pulses=(5, 9, 18))
    cubes = ms.simulate(scenario, snr_db=snr_db, seed=samples).cubes
    assert_noise_is_what_the_svd_leaves(cubes, scenario.count)


@pytest.mark.parametrize("samples", [40, 100, 200])
@pytest.mark.parametrize(
    "values",
    [[30] * 12, [1e4] * 12, [30] * 6 + [3] * 6, np.geomspace(100, 2, 20)],
    ids=["equal", "equal and clean", "two clusters", "graded"],
)
def test_clustered_singular_values(values, samples):
    for seed in range(3):
        cubes = with_spectrum(values, samples, 8, np.random.default_rng(seed))
        assert_noise_is_what_the_svd_leaves(cubes, len(values))


@pytest.mark.parametrize("height", [10, 300, 1e4])
@pytest.mark.parametrize("where", [np.s_[:, 5], np.s_[2, 5, 3]], ids=["one sample", "one value"])
def test_an_impulse_does_not_drown_the_rest(where, height):
    cubes = with_spectrum([5, 4, 3], 64, 8, np.random.default_rng(0))
    for cube in cubes:
        cube[where] += 10 * height
    assert_noise_is_what_the_svd_leaves(cubes, 4)
