"""Data that hold too little give a flagged result, never NaN."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import EASY, assert_well_formed, draw, errors, over_bound, plane, with_receivers

import multistatic as ms

pytestmark = pytest.mark.core
each_way = pytest.mark.parametrize(
    "options", [{}, {"targets": 3}, {"targets": 3, "method": "jevd"}], ids=str
)
both_methods = pytest.mark.parametrize("method", ["jevd", "ml"])


@each_way
@pytest.mark.parametrize("call", [ms.locate, ms.find_directions])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_all_zero_data(dtype, call, options):
    found = call(np.zeros((3, 13, 16, 6), dtype), EASY.radar, **options)
    assert_well_formed(found)
    assert len(found.powers) == options.get("targets", 0)
    assert not found.reliable.any()
    assert not found.powers.any()
    assert "all zero" in found.message


@each_way
@pytest.mark.parametrize("dead", range(3))
def test_two_receivers_carry_on_without_the_third(dead, options):
    frame = ms.simulate(EASY, snr_db=30, seed=0)
    frame.cubes[dead][:] = 0
    found = ms.locate(frame.cubes, EASY.radar, **options)
    assert_well_formed(found)
    assert over_bound(found, frame).max() < 30
    assert found.reliable.tolist() == [True] * 3
    assert f"receiver {dead} are all zero" in found.message


@each_way
def test_one_live_receiver_fixes_no_position(options):
    cube = ms.simulate(EASY, snr_db=30, seed=0).cubes[0]
    found = ms.locate([cube, 0 * cube, 0 * cube], EASY.radar, **options)
    assert_well_formed(found)
    assert not found.reliable.any()


@both_methods
@pytest.mark.parametrize("snr_db", [20, np.inf])
def test_an_overstated_count_flags_the_surplus(snr_db, method):
    for frame in draw(EASY, 5, snr_db):
        found = ms.locate(frame.cubes, EASY.radar, targets=6, method=method)
        assert_well_formed(found)
        assert found.reliable.tolist() == [True] * 3 + [False] * 3
        assert ms.metrics.rmse(found.positions[:3], frame.positions) < 100
        assert "3 of 6 targets are not reliable" in found.message


@both_methods
def test_an_understated_count_does_not_fit(method):
    for frame in draw(EASY, 5, 20):
        found = ms.locate(frame.cubes, EASY.radar, targets=1, method=method)
        assert found.status is ms.Status.MISFIT
        assert "number of targets" in found.message


@both_methods
@pytest.mark.parametrize(("samples", "pulses"), [(1, 1), (1, 5), (5, 1), (2, 2)])
def test_one_target_in_the_least_data(samples, pulses, method):
    scenario = replace(EASY, targets=1, samples=samples, pulses=pulses)
    for frame in draw(scenario, 5):
        found = ms.locate(frame.cubes, scenario.radar, targets=1, method=method)
        assert_well_formed(found)
        assert errors(found, frame).max() < 1e-4


def test_two_receivers_of_two_sensors():
    pair, scenario = ms.arrays.uniform_linear(2, 0.5), plane(targets=1)
    receivers = [replace(r, sensors=pair) for r in scenario.radar.receivers[::2]]
    scenario = replace(scenario, radar=replace(scenario.radar, receivers=receivers), pulses=4)
    for frame in draw(scenario, 5):
        found = ms.locate(frame.cubes, scenario.radar)
        assert errors(found, frame).max() < 1e-4
        assert found.reliable.tolist() == [True]


@both_methods
def test_a_target_on_the_line_through_the_receivers_has_no_range(method):
    sensors = ms.arrays.uniform_rectangular((4, 4), 0.5)
    receivers = [ms.Receiver(sensors, (0, 0, z)) for z in (0, -1000, -2500)]
    scenario = replace(with_receivers(EASY, receivers), targets=[(0, 0, 6000)])
    frame = ms.simulate(scenario, snr_db=20, seed=0)
    found = ms.locate(frame.cubes, scenario.radar, targets=1, method=method)
    assert_well_formed(found)
    assert not found.reliable.any()


@each_way
@pytest.mark.parametrize("kind", ["constant", "spike", "stuck sensor", "copies"])
def test_data_that_no_scene_makes(kind, options):
    cubes = np.zeros((3, 13, 16, 6), complex)
    if kind == "copies":
        cubes[:] = ms.simulate(EASY, seed=0).cubes[0]
    else:
        cubes[{"constant": ..., "spike": (1, 2, 3, 4), "stuck sensor": np.s_[:, 5]}[kind]] = 1
    found = ms.locate(cubes, EASY.radar, **options)
    assert_well_formed(found)
    assert found.status is not ms.Status.CONVERGED or not found.reliable.any()


@pytest.mark.parametrize("sensor", range(13))
def test_waves_that_cancel_to_mimic_a_stuck_sensor_are_not_targets(sensor):
    cubes = np.zeros((3, 13, 16, 6), complex)
    cubes[:, sensor] = 1
    found = ms.locate(cubes, EASY.radar, targets=3)
    assert found.status is not ms.Status.CONVERGED or not found.reliable.any()


def test_blank_pulses_and_samples_change_nothing():
    cubes = np.array(ms.simulate(EASY, snr_db=10, seed=0).cubes)
    expected = ms.locate(cubes, EASY.radar)
    found = ms.locate(np.pad(cubes, [(0, 0), (0, 0), (3, 40), (7, 2)]), EASY.radar)
    assert found.reliable.tolist() == [True] * 3
    assert found.noise == pytest.approx(expected.noise, rel=0.01)
    assert ms.metrics.rmse(found.positions, expected.positions) < 1


def test_the_wrong_phase_sign_gives_proper_covariances():
    for frame in draw(EASY, 3, 10):
        assert_well_formed(ms.locate(np.conj(frame.cubes), EASY.radar))
