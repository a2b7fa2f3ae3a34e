"""Without noise, both methods return the truth, for every kind of radar and size of frame."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import CASE_1, CASE_2, EASY, draw, errors, field, locate_all, plane

import multistatic as ms

pytestmark = pytest.mark.core
both_methods = pytest.mark.parametrize("method", ["jevd", "ml"])
both_cases = pytest.mark.parametrize("scenario", [CASE_1, CASE_2], ids=["case 1", "case 2"])

RING = [
    ms.Receiver(EASY.radar.receivers[0].sensors, (9000 * np.cos(n), 9000 * np.sin(n), 50 * n))
    for n in range(12)
]
SCENARIOS = {
    "unlike tilted arrays": field(),
    "two dimensions": plane(),
    "two receivers": replace(EASY, radar=replace(EASY.radar, receivers=RING[:2]), pulses=6),
    "twelve receivers": replace(EASY, radar=replace(EASY.radar, receivers=RING), pulses=6),
    "unlike pulses": replace(EASY, pulses=(1, 9, 4)),
    "4096 samples": replace(EASY, samples=4096, pulses=3),
    "2000 pulses": replace(EASY, samples=8, pulses=2000),
}


def assert_exact(frames, **options):
    for found, frame in zip(locate_all(frames, **options), frames, strict=True):
        assert errors(found, frame).max() < 1e-4 * frame.scenario.radar.wavelength
        assert found.reliable.tolist() == [True] * len(frame.positions)
        assert found.status is ms.Status.CONVERGED


@both_methods
@both_cases
def test_paper_cases(scenario, method):
    assert_exact(draw(scenario, 5), method=method)


@both_methods
@pytest.mark.parametrize("joint_evd", ["schur", "jacobi", "gevd"])
def test_each_joint_evd(joint_evd, method):
    assert_exact(draw(CASE_1, 3), method=method, joint_evd=joint_evd)


@pytest.mark.parametrize("options", [{"method": "jevd"}, {}, {"counted": True}], ids=str)
@pytest.mark.parametrize("name", SCENARIOS)
def test_other_radars_and_sizes(name, options):
    assert_exact(draw(SCENARIOS[name], 2), **options)


@both_methods
@both_cases
def test_single_precision(scenario, method):
    frames = draw(scenario, 5)
    results = locate_all(frames, method=method, dtype=np.complex64)
    median = np.median([errors(*pair) for pair in zip(results, frames, strict=True)])
    print(f"median error {median:.2g} wavelengths")
    assert median < 0.1


@both_methods
@pytest.mark.parametrize("receivers", [1, 3])
@pytest.mark.parametrize("scenario", [field(targets=4), plane()], ids=["3-D", "2-D"])
def test_directions(scenario, receivers, method):
    frame = ms.simulate(scenario, seed=0)
    radar = replace(scenario.radar, receivers=scenario.radar.receivers[:receivers])
    cubes = frame.cubes if receivers > 1 else frame.cubes[0]
    found = ms.find_directions(cubes, radar, targets=scenario.count, method=method)
    assert ms.metrics.angle_errors(found.directions, frame.directions[:receivers]).max() < 1e-6
    assert found.reliable.all()


@both_methods
def test_azimuth_and_elevation_follow_the_stated_convention(method):
    sensors = ms.arrays.uniform_rectangular((3, 4), 0.5)
    towards = np.array([-np.sqrt(3) / 4, 1 / 4, np.sqrt(3) / 2])
    cube = np.exp(2j * np.pi * sensors @ towards)[:, None, None] * np.ones((4, 2))
    radar = ms.Radar([ms.Receiver(sensors, (5, 6, 7))], wavelength=1.0)
    found = ms.find_directions(cube, radar, targets=1, method=method)
    assert (found.azimuths.item(), found.elevations.item()) == pytest.approx((150, 60))
    assert found.powers == pytest.approx([1])


@pytest.mark.core
@pytest.mark.parametrize("method", ["jevd", "ml"])
@pytest.mark.parametrize("elevation", [3, 8, 12.94, 18])
def test_directions_near_the_horizon(elevation, method):
    """There a small change of the response is a large one of the angle."""
    radar = replace(EASY.radar, receivers=EASY.radar.receivers[:1])
    rise = np.radians(elevation)
    for azimuth in np.radians(np.arange(4.66, 360, 7)):
        towards = np.append(
            np.cos(rise) * np.array([np.cos(azimuth), np.sin(azimuth)]), np.sin(rise)
        )
        scenario = replace(EASY, radar=radar, targets=[radar.sites[0] + 1e4 * towards], pulses=6)
        found = ms.find_directions(
            ms.simulate(scenario, seed=0).cubes, radar, targets=1, method=method
        )
        assert found.directions[0, 0] == pytest.approx(towards, abs=1e-6)
