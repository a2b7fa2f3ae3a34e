"""Arrays, poses and the description of a radar."""

import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import multistatic as ms

GRID = ms.arrays.uniform_rectangular((3, 3), 0.5)
LINE = ms.arrays.uniform_linear(4, 0.5)
ORIGIN = (0, 0, 0)


@pytest.mark.parametrize(
    ("sensors", "sites"),
    [
        (ms.arrays.coprime_linear((4, 7), (4, 4), 0.25), [0, 4, 7, 8, 12, 14, 21]),
        (ms.arrays.coprime_linear((3, 4), (4, 3), 0.25), [0, 3, 4, 6, 8, 9]),
        (ms.arrays.nested_linear((3, 3), 0.25), [0, 1, 2, 3, 7, 11]),
        (ms.arrays.uniform_linear(3, 0.25), [0, 1, 2]),
    ],
)
def test_linear_arrays(sensors, sites):
    assert (4 * sensors).tolist() == [[x, 0] for x in sites]


def test_planar_arrays():
    def sites(sensors):
        assert not sensors[:, 2].any()
        return [f"{x:g}{y:g}" for x, y, _ in 2 * sensors]

    assert sites(ms.arrays.coprime_l((2, 3), (2, 2), 0.5)) == ["00", "20", "30", "02", "03"]
    assert sites(ms.arrays.uniform_rectangular((2, 2), 0.5)) == ["00", "01", "10", "11"]
    planar = ms.arrays.coprime_planar((2, 3), (2, 2), 0.5)
    assert sites(planar) == ["00", "02", "03", "20", "22", "30", "33"]


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (ms.arrays.coprime_l, ((4, 6), (3, 2), 0.5), ValueError, "share the factor 2"),
        (ms.arrays.coprime_l, (4, (3, 2), 0.5), ValueError, "two whole numbers"),
        (ms.arrays.coprime_l, ((4, 7), (0, 2), 0.5), ValueError, "counts is 0"),
        (ms.arrays.uniform_linear, (4.0, 0.5), TypeError, "whole number"),
        (ms.arrays.uniform_linear, (4, -1), ValueError, "spacing must be positive"),
        (ms.arrays.uniform_linear, (4, np.nan), ValueError, "spacing is NaN"),
        (ms.arrays.uniform_rectangular, ((2000, 2000), 1), ValueError, "number of sensors"),
    ],
)
def test_bad_array_is_refused(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(*arguments)


@pytest.mark.parametrize(
    ("pose", "x_arm", "y_arm", "front"),
    [
        ({}, (1, 0, 0), (0, 1, 0), (0, 0, 1)),
        ({"boresight": (0, 0)}, (0, 1, 0), (0, 0, 1), (1, 0, 0)),
        ({"boresight": (90, 0)}, (-1, 0, 0), (0, 0, 1), (0, 1, 0)),
        ({"boresight": (0, -7, 0)}, (1, 0, 0), (0, 0, 1), (0, -1, 0)),
        ({"boresight": (40, 90)}, (1, 0, 0), (0, 1, 0), (0, 0, 1)),
        ({"boresight": (0, 0, -1)}, (1, 0, 0), (0, -1, 0), (0, 0, -1)),
        ({"boresight": (0, 0), "roll": 90}, (0, 0, 1), (0, -1, 0), (1, 0, 0)),
        ({"boresight": (0, 0), "x_axis": (5, 0, -2)}, (0, 0, -1), (0, 1, 0), (1, 0, 0)),
    ],
)
def test_pose_from_boresight(pose, x_arm, y_arm, front):
    for kind in (ms.Receiver, ms.Transmitter):
        site = kind(GRID, ORIGIN, **pose)
        assert pytest.approx(np.array([x_arm, y_arm, front])) == site.rotation.T
        assert site.boresight == pytest.approx(np.array(front))


def test_angles_agree_with_scipy():
    for azimuth, elevation, roll in np.random.default_rng(0).uniform(-1, 1, (20, 3)) * (
        360,
        89,
        180,
    ):
        turn = Rotation.from_euler("ZXZ", [azimuth + 90, 90 - elevation, roll], degrees=True)
        stated = ms.Receiver(GRID, ORIGIN, boresight=(azimuth, elevation), roll=roll)
        assert stated.rotation == pytest.approx(ms.Receiver(GRID, ORIGIN, turn).rotation)


@pytest.mark.parametrize(
    "pose",
    [
        {"boresight": 0},
        {"boresight": (3, 0)},
        {"rotation": [(0, 1), (-1, 0)]},
        {"rotation": Rotation.from_euler("z", -90, degrees=True)},
    ],
)
def test_pose_in_two_dimensions(pose):
    assert ms.Receiver(LINE, (0, 0)).boresight.tolist() == [0, 1]
    assert ms.Receiver(LINE, (0, 0), **pose).rotation == pytest.approx(np.array([(0, 1), (-1, 0)]))


def test_typed_rotation_is_made_exact():
    typed = Rotation.from_rotvec((0.3, -0.5, 0.8)).as_matrix().round(4)
    rotation = ms.Receiver(GRID, ORIGIN, typed).rotation
    assert rotation.T @ rotation == pytest.approx(np.eye(3), abs=1e-14)
    assert rotation == pytest.approx(typed, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"sensors": LINE}, ValueError, "two-dimensional coordinates throughout"),
        ({"sensors": GRID.T}, ValueError, r"give shape \(count, 3\)"),
        ({"sensors": [(0, 0, 0), (1, 0)]}, ValueError, "rectangular"),
        ({"sensors": GRID * 1j}, TypeError, "real numbers"),
        ({"position": (0, np.inf, 0)}, ValueError, "position holds NaN or infinity"),
        ({"position": 0}, ValueError, "2 or 3 coordinates"),
        ({"position": ("0", "0", "0")}, TypeError, "real numbers"),
        ({"rotation": np.diag([1, 1, -1])}, ValueError, "determinant"),
        ({"rotation": 2 * np.eye(3)}, ValueError, "orthonormal"),
        ({"rotation": (10, 20, 30)}, ValueError, "for angles use boresight"),
        ({"rotation": np.eye(3), "roll": 5}, ValueError, "not both"),
        ({"x_axis": (1, 0, 0), "roll": 5}, ValueError, "not both"),
        ({"x_axis": (0, 0, 2)}, ValueError, "along the boresight"),
        ({"boresight": ORIGIN}, ValueError, "zero vector"),
        ({"boresight": (0, 91)}, ValueError, "elevation is 91"),
        ({"roll": np.inf}, ValueError, "infinity"),
        ({"sensors": LINE, "position": (0, 0), "roll": 5}, ValueError, "two dimensions"),
        ({"gains": np.ones(8)}, ValueError, "each of the 9 sensors"),
        ({"gains": np.arange(9)}, ValueError, "dead sensor"),
    ],
)
def test_bad_receiver_is_refused_by_name(change, error, message):
    with pytest.raises(error, match=f"receiver 'north': .*{message}"):
        ms.Receiver(**{"sensors": GRID, "position": ORIGIN, "name": "north"} | change)


@pytest.mark.parametrize("name", ["", " ", "a\nb", "\x1b[31m"])
def test_name_must_be_printable(name):
    with pytest.raises(ValueError, match="printable"):
        ms.Receiver(GRID, ORIGIN, name=name)


NORTH = ms.Receiver(GRID, (1, 2, 3), gains=np.full(9, 1j), name="north", boresight=(90, 0))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"receivers": NORTH}, TypeError, "list of Receiver"),
        ({"receivers": [GRID]}, TypeError, "receiver 0 must be a Receiver"),
        ({"receivers": []}, ValueError, "receiver"),
        ({"receivers": [NORTH, NORTH]}, ValueError, "two receivers are named 'north'"),
        ({"receivers": [NORTH, ms.Receiver(LINE, (0, 0))]}, ValueError, "receiver 1.*3 coord"),
        ({"receivers": [ms.Receiver(GRID[:3], ORIGIN)]}, ValueError, "cone; give two-dim"),
        ({"receivers": [ms.Receiver(GRID[:, ::-1], ORIGIN)]}, ValueError, "no front"),
        ({"receivers": [ms.Receiver(GRID[:1], ORIGIN)]}, ValueError, "1 sensors"),
        ({"wavelength": None}, ValueError, "either wavelength or frequency"),
        ({"frequency": 1e9}, ValueError, "not both"),
        ({"wavelength": 0}, ValueError, "positive"),
        ({"wavelength": "1"}, TypeError, "number"),
        ({"speed": -1}, ValueError, "speed must be positive"),
        ({"wavefront": "flat"}, ValueError, "'plane', 'spherical'"),
    ],
)
def test_bad_radar_is_refused(change, error, message):
    with pytest.raises(error, match=message):
        ms.Radar(**{"receivers": [NORTH], "wavelength": 1.0} | change)


def test_wavelength_from_frequency():
    assert ms.Radar([NORTH], frequency=299_792_458).wavelength == 1
    assert ms.Radar([NORTH], frequency=170, speed=340).wavelength == 2


def test_description_cannot_be_changed_but_can_be_replaced():
    sensors = GRID.copy()
    receiver = ms.Receiver(sensors, ORIGIN)
    sensors += 1
    assert np.array_equal(receiver.sensors, GRID)
    with pytest.raises(ValueError, match="read-only"):
        receiver.position[0] = 1
    with pytest.raises(FrozenInstanceError):
        receiver.position = ORIGIN
    radar = replace(
        ms.Radar([replace(NORTH, position=ORIGIN)], frequency=3e8), wavefront="spherical"
    )
    assert (radar.wavefront, radar.sites.tolist()) == ("spherical", [[0, 0, 0]])
    assert np.array_equal(radar.receivers[0].rotation, NORTH.rotation)


def test_radar_reads_well_and_pickles():
    radar = pickle.loads(pickle.dumps(ms.Radar([NORTH], wavelength=0.5)))
    assert repr(radar) == (
        "<Radar: wavelength 0.5, plane wavefronts\n"
        "  <Receiver 'north': 9 sensors at (1, 2, 3), facing (0, 1, 0), with gains>>"
    )
    assert np.array_equal(radar.receivers[0].gains, NORTH.gains)
