"""Problems of any size whose answers are known.

R counts targets, K pulses, I sensors (of a subarray, for target matrices), T samples and M
receivers. Each function returns the call to time and a check of its answer.
"""

import math
from dataclasses import replace

import numpy as np

import multistatic as ms
from multistatic import _core

# Enough that the iterations have work to do, and little enough to check their answers closely.
NOISE = 1e-6


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def phasors(rng, *shape):
    return np.exp(2j * np.pi * rng.random(shape))


def basis(rng, size):
    """Far from unitary, with a condition number of 3 at every size."""
    left, right = np.linalg.qr(gaussian(rng, 2, size, size)).Q
    return left * np.linspace(1, 3, size) @ right


def target_matrix(R, K, I):
    rng = np.random.default_rng(0)
    generators, waveforms = phasors(rng, R), basis(rng, R)
    responses = generators ** np.arange(I)[:, None]
    cube = (responses[:, None] * waveforms) @ gaussian(rng, R, K)
    before, after = list(range(I - 1)), list(range(1, I))

    def check(matrix):
        np.testing.assert_allclose(matrix @ waveforms, waveforms * generators, atol=1e-7)

    return lambda: _core.target_matrix(cube, before, after), check


def joint_evd(method, R, M):
    """Four target matrices for each receiver, as in the paper."""
    rng = np.random.default_rng(0)
    vectors = basis(rng, R)
    matrices = (vectors * phasors(rng, 4 * M, 1, R)) @ np.linalg.inv(vectors)
    matrices += NOISE * gaussian(rng, *matrices.shape)

    def check(found):
        overlaps = abs((vectors / np.linalg.norm(vectors, axis=0)).conj().T @ found.vectors)
        assert overlaps.max(1).min() > 1 - 1e-5

    return lambda: ms.tensor.joint_evd(matrices, method=method), check


def rank_one(R, K, I, M):
    rng = np.random.default_rng(0)
    terms = gaussian(rng, M * R, I, 1) * gaussian(rng, M * R, 1, K)
    noisy = terms + NOISE * gaussian(rng, *terms.shape)

    def check(factors):
        left, right = factors
        np.testing.assert_allclose(left[:, :, None] * right[:, None], terms, atol=100 * NOISE)

    return lambda: _core.rank_one(noisy), check


def scenario(R=10, K=15, I=None, T=64, M=3):
    """The paper's scene with other sizes. With I, the receive arrays are square grids."""
    paper = ms.Scenario.paper(2, transmit_spacing=4)
    sensors = paper.radar.receivers[0].sensors
    if I is not None:
        sensors = ms.arrays.uniform_rectangular((math.isqrt(I),) * 2, 0.5)
    receivers = [ms.Receiver(sensors, (x, 8000, 0)) for x in np.linspace(-8000, 8000, M)]
    return replace(paper, radar=ms.Radar(receivers, wavelength=1.0), targets=R, pulses=K, samples=T)


def pipeline(method, **sizes):
    scene = scenario(**sizes)
    frame = ms.simulate(scene, snr_db=40, seed=0)
    locator = ms.Locator(scene.radar, targets=scene.count, method=method)

    def check(found):
        # The targets stand some 3,000 wavelengths apart.
        assert ms.metrics.position_errors(found.positions, frame.positions).max() < 100

    return lambda: locator(frame.cubes), check
