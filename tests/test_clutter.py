"""Removal of static clutter and the direct path."""

from dataclasses import replace

import numpy as np
import pytest

import multistatic as ms

CASE = replace(ms.Scenario.paper(1), targets=4)
RADAR = CASE.radar


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def clutter(seed):
    """Forty still reflectors, and a direct path 40 dB above one target."""
    still = ms.simulate(replace(CASE, targets=40), seed=seed, fluctuating=False)
    direct = replace(CASE, targets=[CASE.transmitter.position + np.array([0, 0, 1])])
    path = ms.simulate(direct, seed=seed, fluctuating=False, powers=[1e3])
    return np.add(still.cubes, path.cubes)


def within_bound(found, frame):
    bounds = np.sqrt(np.trace(ms.position_bound(frame), axis1=1, axis2=2))
    return ms.metrics.position_errors(found.positions, frame.positions) < 5 * bounds


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("drift", [False, True])
def test_targets_are_counted_and_located_under_clutter(drift, seed):
    frame = ms.simulate(CASE, snr_db=10 + 5 * seed, seed=seed)
    wander = np.exp(1j * drift * np.random.default_rng(0).normal(size=(3, 1, 1, 15)))
    cubes = (frame.cubes + clutter(seed + 1)) * wander
    assert not within_bound(ms.locate(cubes, RADAR, targets=4, method="jevd"), frame).any()
    found = ms.locate(ms.remove_clutter(cubes, RADAR, drift=drift), RADAR)
    assert found.reliable.tolist() == [True] * 4
    assert within_bound(found, frame).all()
    assert found.noise == pytest.approx(frame.noise, rel=0.05)


def test_background_keeps_still_targets():
    frame = ms.simulate(CASE, snr_db=10, seed=1, fluctuating=False)
    noise = np.sqrt(frame.noise[0]) * gaussian(np.random.default_rng(0), 3, 13, 64, 5)
    empty = clutter(2)[..., :5] + noise
    found = ms.locate(ms.remove_clutter(frame.cubes + clutter(2), RADAR, background=empty), RADAR)
    assert len(found.positions) == 4
    errors = found.positions[:, None] - frame.positions
    distances = np.einsum("rsi,rij,rsj->rs", errors, np.linalg.inv(found.covariances), errors)
    assert (distances.min(0) < 20).all()


@pytest.mark.parametrize("pulses", [2, 3, 15])
def test_result_is_the_mean_free_data_in_an_orthonormal_basis(pulses):
    cubes = gaussian(np.random.default_rng(pulses), 3, 13, 2, pulses)
    result = np.reshape(ms.remove_clutter(cubes, RADAR), (-1, pulses - 1))
    plain = (cubes - cubes.mean(-1, keepdims=True)).reshape(-1, pulses)
    assert result @ result.conj().T == pytest.approx(plain @ plain.conj().T)


def test_noise_stays_white_with_a_noisy_background():
    rng = np.random.default_rng(0)
    cubes, empty = gaussian(rng, 3, 13, 1000, 4), gaussian(rng, 3, 13, 1000, 1)
    rows = np.reshape(ms.remove_clutter(cubes, RADAR, background=empty), (-1, 4))
    assert abs(rows.conj().T @ rows / len(rows) - np.eye(4)).max() < 0.02


@pytest.mark.parametrize("pulses", [5, 40])
@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_drifting_clutter_vanishes_at_any_scale(pulses, scale):
    rng = np.random.default_rng(0)
    cubes = scale * gaussian(rng, 3, 13, 2, 1) * gaussian(rng, 3, 1, 1, pulses)
    assert np.abs(ms.remove_clutter(cubes, RADAR, drift=True)).max() <= 1e-13 * scale


@pytest.mark.parametrize("dtype", ["<c8", ">c8", ">c16"])
def test_precision_is_kept_and_the_input_is_not_changed(dtype):
    cubes = np.asfortranarray(gaussian(np.random.default_rng(0), 3, 13, 4, 5), dtype)
    cubes.flags.writeable = False
    result = np.array(ms.remove_clutter(cubes, RADAR))
    assert result.itemsize == cubes.itemsize
    assert result == pytest.approx(np.array(ms.remove_clutter(cubes.astype(complex), RADAR)))


ONES = np.ones((3, 13, 4, 5), complex)


@pytest.mark.parametrize(
    ("cubes", "options", "message"),
    [
        (ONES[..., :1], {}, "receiver 0: one pulse"),
        (ONES[..., :0], {}, "needs a sample and a pulse"),
        (ONES[:, :12], {}, "has 13 sensors"),
        ([ONES[0], ONES[1] * np.nan, ONES[2]], {}, "receiver 1: its cube holds NaN"),
        (ONES, {"background": ONES[:, :, :3]}, "background has 3 samples"),
        (ONES, {"background": ONES * np.nan}, "background holds NaN"),
        (ONES, {"background": ONES, "drift": True}, "only one"),
    ],
)
def test_bad_input_is_refused(cubes, options, message):
    with pytest.raises(ValueError, match=message):
        ms.remove_clutter(cubes, RADAR, **options)
