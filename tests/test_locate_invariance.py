"""The answer does not depend on how the same data and radar are written down."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import EASY, field
from scipy.spatial.transform import Rotation

import multistatic as ms

pytestmark = pytest.mark.core
FRAME = ms.simulate(EASY, snr_db=20, seed=0)
CUBES, RADAR = FRAME.cubes, EASY.radar


@pytest.fixture(params=[{}, {"targets": 3}, {"targets": 3, "method": "jevd"}], ids=str)
def locate(request):
    return lambda cubes=CUBES, radar=RADAR: ms.locate(cubes, radar, **request.param)


def assert_same(found, expected, *, scale=1.0, within=1e-3):
    """Positions agree `within` a share of their standard deviation."""
    spreads = np.sqrt(np.trace(expected.covariances, axis1=1, axis2=2))
    assert (np.linalg.norm(found.positions - expected.positions, axis=1) < within * spreads).all()
    close = max(within, 1e-2)
    assert (abs(found.covariances - expected.covariances).max((1, 2)) < close * spreads**2).all()
    np.testing.assert_allclose(found.powers / scale**2, expected.powers, rtol=close)
    np.testing.assert_allclose(found.noise / scale**2, expected.noise, rtol=close)
    assert found.reliable.tolist() == [True] * 3
    assert found.status is ms.Status.CONVERGED


def strided(cube):
    wide = np.full([2 * n for n in cube.shape], np.nan, cube.dtype)
    wide[::2, 1::2, ::2] = cube
    return wide[::2, 1::2, ::2]


def unaligned(cube):
    return np.frombuffer(b"\0" + cube.tobytes(), cube.dtype, offset=1).reshape(cube.shape)


def in_records(cube):
    """Its strides are no multiple of its item's size."""
    records = np.zeros(cube.shape, [("value", cube.dtype), ("flag", cube.real.dtype)])
    records["value"] = cube
    return records["value"]


LAYOUTS = {
    "contiguous": np.copy,
    "fortran": np.asfortranarray,
    "matlab": lambda cube: np.asfortranarray(cube.swapaxes(0, 1)).swapaxes(0, 1),
    "strided": strided,
    "negative strides": lambda cube: np.flip(np.flip(cube).copy()),
    "read-only": lambda cube: np.broadcast_to(cube, cube.shape),
    "big-endian": lambda cube: cube.astype(cube.dtype.newbyteorder(">")),
    "unaligned": unaligned,
    "records": in_records,
    "long double": lambda cube: cube.astype(np.clongdouble),
}


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_memory_layout_and_that_input_is_not_changed(locate, layout, dtype):
    cubes = [LAYOUTS[layout](cube.astype(dtype)) for cube in CUBES]
    assert_same(locate(cubes), locate(), within=1e-2 if dtype is np.complex64 else 1e-6)
    np.testing.assert_array_equal(cubes, np.array(CUBES, dtype))


def test_zero_strides():
    repeated = [np.broadcast_to(cube[:, :, :1], cube.shape) for cube in CUBES]
    found, expected = (ms.locate(c, RADAR, targets=3) for c in (repeated, np.array(repeated)))
    np.testing.assert_allclose(found.positions, expected.positions, atol=1e-3)


def test_containers(locate):
    mixed = [CUBES[0].astype(np.complex64), CUBES[1].tolist(), np.ma.array(CUBES[2])]
    for cubes in [np.array(CUBES), tuple(CUBES), iter(CUBES), mixed]:
        assert_same(locate(cubes), locate())


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_scale_of_the_data(locate, scale, dtype):
    found = locate([(scale * cube).astype(dtype) for cube in CUBES])
    assert_same(found, locate(), scale=scale, within=1e-2)


@pytest.mark.parametrize(
    ("unit", "origin"), [(1, 1e7), (1e-9, 0), (0.03, 0), (1e9, 0), (0.03, -3e5)]
)
def test_length_unit_and_origin(locate, unit, origin):
    receivers = [ms.Receiver(unit * r.sensors, unit * r.position + origin) for r in RADAR.receivers]
    found = locate(radar=ms.Radar(receivers, wavelength=unit))
    back = {"positions": (found.positions - origin) / unit}
    assert_same(replace(found, covariances=found.covariances / unit**2, **back), locate())


def test_rotation_of_the_world(locate):
    turn = Rotation.from_rotvec([1.1, -2.0, 0.4]).as_matrix()
    receivers = [ms.Receiver(r.sensors, turn @ r.position, turn) for r in RADAR.receivers]
    found = locate(radar=replace(RADAR, receivers=receivers))
    back = {"positions": found.positions @ turn, "covariances": turn.T @ found.covariances @ turn}
    assert_same(replace(found, **back), locate(), within=0.05)
    np.testing.assert_allclose(found.directions @ turn, locate().directions, atol=1e-4)


def test_order_of_sensors(locate):
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(13), (3, 1)), axis=1)
    receivers = [
        replace(r, sensors=r.sensors[order])
        for r, order in zip(RADAR.receivers, orders, strict=True)
    ]
    cubes = [cube[order] for cube, order in zip(CUBES, orders, strict=True)]
    assert_same(locate(cubes, replace(RADAR, receivers=receivers)), locate(), within=0.05)


def test_order_of_unlike_receivers(locate):
    frame = ms.simulate(field(targets=3), snr_db=30, seed=0)
    radar = frame.scenario.radar
    found = locate(frame.cubes[::-1], replace(radar, receivers=radar.receivers[::-1]))
    assert_same(replace(found, noise=found.noise[::-1]), locate(frame.cubes, radar), within=0.05)


def test_order_of_samples_and_pulses(locate):
    cubes = [np.roll(cube[:, ::-1], m, axis=2) for m, cube in enumerate(CUBES)]
    assert_same(locate(cubes), locate(), within=0.05)


def test_stated_gains_are_undone(locate):
    rng = np.random.default_rng(0)
    gains = rng.uniform(0.5, 2, (3, 13)) * np.exp(2j * np.pi * rng.random((3, 13)))
    receivers = [replace(r, gains=g) for r, g in zip(RADAR.receivers, gains, strict=True)]
    cubes = gains[:, :, None, None] * CUBES
    assert_same(locate(cubes, replace(RADAR, receivers=receivers)), locate())
    np.testing.assert_array_equal(cubes, gains[:, :, None, None] * CUBES)


@pytest.mark.parametrize("gain", [1e-4, 1e4])
def test_the_likelihood_does_not_mind_a_receivers_overall_gain(gain):
    found = ms.locate([CUBES[0], gain * CUBES[1], CUBES[2]], RADAR)
    expected = ms.locate(CUBES, RADAR)
    assert ms.metrics.rmse(found.positions, expected.positions) < 0.5
    np.testing.assert_allclose(found.noise, expected.noise * (1, gain**2, 1), rtol=0.02)
