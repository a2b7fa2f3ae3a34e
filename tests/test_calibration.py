"""Gains from a capture of one reflector."""

from dataclasses import replace

import numpy as np
import pytest

import multistatic as ms

CASE = ms.Scenario.paper(1)
REFLECTOR = (1000.0, -500.0, 6000.0)


def faulty(rng, degrees=20.0, decibels=1.0):
    """Case 1 with an error on every sensor."""
    receivers = [
        ms.Receiver(
            receiver.sensors,
            receiver.position,
            gains=10 ** (rng.normal(0, decibels, 13) / 20)
            * np.exp(1j * np.radians(rng.normal(0, degrees, 13))),
        )
        for receiver in CASE.radar.receivers
    ]
    return replace(CASE, radar=ms.Radar(receivers, wavelength=1.0))


def capture(scenario=CASE, targets=(REFLECTOR,), snr_db=30, seed=0, **options):
    scenario = replace(scenario, targets=targets)
    return ms.simulate(scenario, snr_db=snr_db, seed=seed, **options).cubes


def gain_error(calibrated, truth):
    ratios = [a.gains / b.gains for a, b in zip(calibrated.receivers, truth.receivers, strict=True)]
    return max(abs(ratio / ratio.mean() - 1).max() for ratio in ratios)


def test_calibration_brings_the_targets_back():
    before, after = [], []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        scenario = faulty(rng)
        calibrated = ms.calibrate(capture(scenario, seed=rng), CASE.radar, REFLECTOR)
        frame = ms.simulate(scenario, snr_db=10, seed=rng)
        bounds = np.sqrt(np.trace(ms.position_bound(frame), axis1=1, axis2=2))
        for radar, found in [(calibrated, after), (CASE.radar, before)][: 2 if seed < 10 else 1]:
            positions = ms.locate(frame.cubes, radar, targets=10).positions
            found.extend(ms.metrics.position_errors(positions, frame.positions) < 5 * bounds)
    print(f"found {np.mean(before):.1%} uncalibrated, {np.mean(after):.1%} calibrated")
    assert np.mean(before) < 0.5
    assert np.mean(after) >= 0.99


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize("fluctuating", [True, False])
def test_any_gains_are_exact_without_noise(scale, fluctuating):
    scenario = faulty(np.random.default_rng(1), degrees=500, decibels=10)
    cubes = [scale * cube for cube in capture(scenario, snr_db=np.inf, fluctuating=fluctuating)]
    assert gain_error(ms.calibrate(cubes, CASE.radar, REFLECTOR), scenario.radar) < 1e-12


def test_old_gains_are_replaced_and_the_rest_is_kept():
    sensors = ms.arrays.uniform_linear(8, 0.01)
    gains = np.exp(0.3j * np.random.default_rng(0).normal(size=8))

    def radar(gains):
        receiver = ms.Receiver(sensors, (1, 2), gains=gains, name="mast", boresight=30)
        return ms.Radar([receiver], frequency=17e3, speed=340, wavefront="spherical")

    place, source = (1.2, 2.2), ms.Transmitter([(0, 0)], (0, 0))
    scenario = ms.Scenario(radar(gains), source, samples=4, pulses=3, targets=[place])
    result = ms.calibrate(ms.simulate(scenario, seed=0).cubes, radar(gains[::-1]), place)
    assert gain_error(result, scenario.radar) < 1e-12
    assert (result.wavelength, result.speed, result.wavefront) == (0.02, 340, "spherical")
    assert result.receivers[0].name == "mast"
    assert np.array_equal(result.receivers[0].rotation, scenario.radar.receivers[0].rotation)


def test_sound_sensors_get_gains_of_one():
    for receiver in ms.calibrate(capture(), CASE.radar, REFLECTOR).receivers:
        assert abs(receiver.gains - 1).max() < 0.005


@pytest.mark.parametrize(
    "scene",
    [
        {"targets": [REFLECTOR, (-4000, 3000, 5000)]},
        {"targets": 10},
        {"targets": 0},
        {"snr_db": -15},
    ],
)
def test_capture_without_one_dominant_reflector_is_refused(scene):
    with pytest.raises(ValueError, match=r"receiver 0: .* not of one dominant reflector"):
        ms.calibrate(capture(**scene), CASE.radar, REFLECTOR)


def test_faint_second_echo_is_tolerated():
    scenario = faulty(np.random.default_rng(2))
    cubes = capture(scenario, targets=[REFLECTOR, (-4000, 3000, 5000)], powers=[1, 0.003])
    assert gain_error(ms.calibrate(cubes, CASE.radar, REFLECTOR), scenario.radar) < 0.03


@pytest.mark.parametrize("level", [0, 0.03])
def test_dead_sensor_is_named(level):
    cubes = capture()
    cubes[1][4] = level * np.random.default_rng(0).normal(size=(64, 15))
    with pytest.raises(ValueError, match="receiver 1: sensor 4 does not hear"):
        ms.calibrate(cubes, CASE.radar, REFLECTOR)


def test_too_little_data_is_refused():
    cubes = capture(snr_db=np.inf, fluctuating=False)
    cubes[0][5, 0, 1] *= -1
    with pytest.raises(ValueError, match="sensor 5 uncertain by"):
        ms.calibrate([cube[:, :1, :3] for cube in cubes], CASE.radar, REFLECTOR)
    with pytest.raises(ValueError, match="one value from each sensor"):
        ms.calibrate([cube[:, :1, :1] for cube in cubes], CASE.radar, REFLECTOR)
    with pytest.raises(ValueError, match="all zeros"):
        ms.calibrate([0 * cube for cube in cubes], CASE.radar, REFLECTOR)


def test_wrong_position_is_flagged():
    cubes = capture(faulty(np.random.default_rng(3)))
    with pytest.warns(UserWarning, match="degrees off the stated position"):
        ms.calibrate(cubes, CASE.radar, (-1000, -500, 6000))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [2, 3, 4, 8])
def test_arbitrary_phases_do_not_pass_for_a_wrong_position(count):
    receiver = ms.Receiver(ms.arrays.uniform_linear(count, 0.5), (0, 0))
    radar = ms.Radar([receiver], wavelength=1.0)
    for gains in np.exp(2j * np.pi * np.random.default_rng(0).random((50, count))):
        result = ms.calibrate([gains[:, None, None] * np.ones((2, 2))], radar, (0, 1e4))
        assert np.ptp(abs(result.receivers[0].gains - gains)) < 1e-9


def test_near_reflector_is_flagged_with_plane_waves():
    place = (0, 8000, 100)
    with pytest.warns(ms.NearFieldWarning, match="receiver 1.*spherical"):
        ms.calibrate(capture(targets=[place]), CASE.radar, place)


@pytest.mark.parametrize(
    ("position", "message"),
    [((0, 0), "3 coordinates"), ((0, 0, -5), "not in front"), ((0, 0, np.nan), "NaN")],
)
def test_bad_position_is_refused(position, message):
    with pytest.raises(ValueError, match=message):
        ms.calibrate(capture(), CASE.radar, position)
