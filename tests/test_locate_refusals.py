"""Input that cannot be located is refused, with the receiver and the cause."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import EASY, assert_identical, circle, with_receiver

import multistatic as ms

RADAR = with_receiver(EASY.radar, 1, name="mast")
MAST = r"receiver 1 \('mast'\)"
CUBES = ms.simulate(EASY, snr_db=20, seed=0).cubes
each_call = pytest.mark.parametrize("call", [ms.locate, ms.find_directions])
both_methods = pytest.mark.parametrize("method", ["jevd", "ml"])


def with_mast(cube):
    return [CUBES[0], cube, CUBES[2]]


@both_methods
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("value", [np.nan, np.inf, complex(0, -np.inf), complex(1, np.nan)])
def test_a_value_that_is_not_finite(value, dtype, method):
    locator = ms.Locator(RADAR, targets=3, method=method)
    before = locator(CUBES)
    for place in [(0, 0, 0), (5, 7, 3), (-1, -1, -1)]:
        cubes = [cube.astype(dtype) for cube in CUBES]
        cubes[1][place] = value
        with pytest.raises(ValueError, match=f"{MAST}.*NaN or infinity"):
            locator(cubes)
    assert_identical(locator(CUBES), before)


@each_call
@both_methods
@pytest.mark.parametrize(
    ("cube", "error", "cause"),
    [
        (CUBES[1][:, :, 0], ValueError, r"three axes.*cube\[:, :, None\]"),
        (CUBES[1][None], ValueError, "three axes"),
        (None, ValueError, "three axes"),
        (CUBES[1][:12], ValueError, "has 13 sensors"),
        (CUBES[1].swapaxes(0, 1), ValueError, r"axes must be \(sensor, sample, pulse\)"),
        (CUBES[1][:, :15], ValueError, "receiver 0 has 16 samples"),
        (CUBES[1][:, :, :0], ValueError, "at least one sample and one pulse"),
        (CUBES[1][:, :0], ValueError, "at least one sample and one pulse"),
        ([[[1j, 2j]], [[1j]]], ValueError, "not a rectangular array"),
        (np.ma.masked_where(CUBES[1].real > 0, CUBES[1]), ValueError, "masked"),
        (CUBES[1].real, TypeError, "float64.*I/Q"),
        (CUBES[1].real.astype(np.int16), TypeError, "int16.*I/Q"),
        (CUBES[1].astype(object), TypeError, "object"),
    ],
)
def test_a_wrong_cube(cube, error, cause, method, call):
    with pytest.raises(error, match=f"{MAST}.*{cause}"):
        call(with_mast(cube), RADAR, targets=3, method=method)


@pytest.mark.parametrize(
    ("cubes", "error", "message"),
    [
        (CUBES[:2], ValueError, "2 cubes for 3 receivers"),
        (CUBES * 2, ValueError, "6 cubes for 3 receivers"),
        ([], ValueError, "0 cubes for 3 receivers"),
        (CUBES[0], ValueError, "one array of shape"),
        (dict(enumerate(CUBES)), TypeError, "not dict"),
        ("capture.npz", TypeError, "not str"),
        (None, TypeError, "not NoneType"),
    ],
)
def test_a_wrong_frame(cubes, error, message):
    with pytest.raises(error, match=message):
        ms.locate(cubes, RADAR)


def test_a_capture_is_taken_only_if_it_has_one_frame(tmp_path):
    np.save(tmp_path / "one.npy", CUBES)
    with ms.read_capture(tmp_path / "one.npy", RADAR, "receiver,sensor,sample,pulse") as capture:
        assert_identical(ms.locate(capture, RADAR), ms.locate(capture[0], RADAR))
    np.save(tmp_path / "three.npy", [CUBES] * 3)
    capture = ms.read_capture(tmp_path / "three.npy", RADAR, "frame,receiver,sensor,sample,pulse")
    with capture, pytest.raises(ValueError, match=r"3 frames.*capture\[0\].*\.map\(capture\)"):
        ms.locate(capture, RADAR)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"targets": 0}, ValueError, "targets is 0"),
        ({"targets": 257}, ValueError, "targets is 257; give from 1 to 256"),
        ({"targets": 2.0}, TypeError, "targets must be a whole number"),
        ({"targets": True}, TypeError, "targets must be a whole number"),
        ({"method": "music"}, ValueError, "choose from 'ml', 'jevd'"),
        ({"method": "jevd"}, ValueError, "cannot count; give targets"),
        ({"joint_evd": "qz"}, ValueError, "joint_evd is 'qz'"),
        ({"effort": 0}, ValueError, "effort is 0"),
        ({"effort": 2**40}, ValueError, "effort is"),
        ({"misfit_limit": 0}, ValueError, "misfit_limit is a share"),
        ({"misfit_limit": 10}, ValueError, "misfit_limit is a share"),
        ({"misfit_limit": np.nan}, ValueError, "misfit_limit is NaN"),
    ],
)
def test_a_wrong_option_is_refused_before_any_data(options, error, message):
    with pytest.raises(error, match=message):
        ms.Locator(RADAR, **options)


def test_a_scenario_is_not_a_radar():
    with pytest.raises(TypeError, match="radar must be a Radar, not Scenario"):
        ms.locate(CUBES, EASY)


@pytest.mark.parametrize(
    ("samples", "pulses", "cause", "most"),
    [(4, 6, "the 4 samples", 4), (16, 1, r"the 1 pulses? of receiver \d", 3)],
)
def test_the_published_method_states_its_working_conditions(samples, pulses, cause, most):
    """The longest shift of the paper's array pairs three sensors."""
    cubes = [cube[:, :samples, :pulses] for cube in CUBES]
    with pytest.raises(ValueError, match=f"{cause}.*at most {most};.*'ml'"):
        ms.locate(cubes, RADAR, targets=most + 1, method="jevd")
    assert len(ms.locate(cubes, RADAR, targets=most, method="jevd").positions) == most
    assert len(ms.locate(cubes, RADAR, targets=most + 1).positions) == most + 1


def test_more_targets_than_a_pulse_has_values():
    with pytest.raises(ValueError, match="at most 12"):
        ms.locate([cube[:, :1] for cube in CUBES], RADAR, targets=13)


def test_the_published_method_needs_a_shift_invariance():
    radar = replace(RADAR, receivers=[replace(r, sensors=circle(13, 1)) for r in RADAR.receivers])
    with pytest.raises(ValueError, match=r"receiver 0 has no shift invariance.*'ml'"):
        ms.Locator(radar, targets=3, method="jevd")


@both_methods
@pytest.mark.parametrize("count", [1, 3])
def test_rays_from_one_point_cannot_fix_a_position(count, method):
    radar = replace(RADAR, receivers=[RADAR.receivers[0]] * count)
    with pytest.raises(ValueError, match=r"receiver 0.*cannot fix a position.*find_directions"):
        ms.locate(CUBES[:count], radar, targets=3, method=method)


def test_a_frame_past_the_limit_is_refused_unread():
    huge = np.broadcast_to(np.complex64(1), (13, 2**14, 2**14))
    with pytest.raises(ValueError, match="limit of 536870912 values"):
        ms.locate([huge] * 3, RADAR)


def test_an_aperture_past_the_limit_names_its_receiver():
    sensors = 1000 * RADAR.receivers[1].sensors  # as if in millimetres
    with pytest.raises(ValueError, match=f"{MAST}.*aperture"):
        ms.Locator(with_receiver(RADAR, 1, sensors=sensors))
