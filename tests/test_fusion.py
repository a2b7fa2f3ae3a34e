"""Positions from bearings."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import multistatic as ms

SITES = np.array([(-90, 0, 0), (100, 20, 5), (0, 400, -5), (10, -60, 0)], float)
TARGET = np.array([20.0, 30, 80])


def radar_at(sites):
    sensors = ms.arrays.uniform_rectangular((2, 2), 0.5)[:, : len(sites[0])]
    return ms.Radar([ms.Receiver(sensors, site) for site in sites], wavelength=1.0)


def bearings(sites, count=1, spread=0.0, target=TARGET):
    """Noisy rays to `count` copies of the target, and their covariances; `spread` is per site."""
    rays = np.repeat((target[: sites.shape[1]] - sites)[:, None], count, axis=1)
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    across = np.eye(sites.shape[1]) - rays[..., None] * rays[..., None, :]
    root = np.reshape(spread, (-1, 1, 1, 1)) * across * [1, 2, 0.5][: sites.shape[1]]
    errors = root @ np.random.default_rng(0).normal(size=(*rays.shape, 1))
    return rays + errors[..., 0], root @ root.mT


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-3, 0), (1e9, 0), (1, 1e7)])
def test_exact_rays_meet_at_the_target(dimensions, unit, origin):
    sites = SITES[:, :dimensions]
    result = ms.fuse(7 * bearings(sites)[0], radar_at(unit * sites + origin), reject=True)
    assert (result.positions[0] - origin) / unit == pytest.approx(TARGET[:dimensions], abs=1e-8)
    assert result.reliable.all()
    assert result.used.all()


def test_weights_multiply_squared_distances():
    rays, weights = bearings(SITES, spread=0.05)[0], np.array([1, 4, 0, 0.3])
    units = rays[:, 0] / np.linalg.norm(rays, axis=-1)

    def misses(point):
        return (np.sqrt(weights)[:, None] * np.cross(point - SITES, units)).ravel()

    result = ms.fuse(rays, radar_at(SITES), weights=weights)
    assert result.positions[0] == pytest.approx(least_squares(misses, TARGET).x)
    assert result.used[:, 0].tolist() == [True, True, False, True]


def test_only_ratios_of_weights_matter():
    rays, covariances = bearings(SITES, 20, 1e-3)
    plain, heavy = (
        ms.fuse(rays, radar_at(SITES), weights=w, covariances=covariances, reject=True)
        for w in (None, np.full((4, 20), 1e6))
    )
    assert heavy.covariances == pytest.approx(plain.covariances)
    assert heavy.reliable.all()
    assert heavy.used.all()


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("weights", [None, (1, 0.1, 3, 1)])
def test_covariance_matches_monte_carlo(dimensions, weights):
    sites = SITES[:, :dimensions]
    rays, covariances = bearings(sites, 1500, [1e-3, 3e-3, 1e-3, 5e-4])
    result = ms.fuse(rays, radar_at(sites), covariances=covariances, weights=weights)
    errors = result.positions - TARGET[:dimensions]
    whitened = np.linalg.solve(np.linalg.cholesky(result.covariances.mean(0)), errors.T)
    assert np.cov(whitened) == pytest.approx(np.eye(dimensions), abs=0.12)
    assert result.reliable.mean() > 0.995
    unweighted = ms.fuse(rays[:, :300], radar_at(sites)).positions - TARGET[:dimensions]
    assert np.mean(errors**2) < 0.7 * np.mean(unweighted**2)


def test_covariance_from_the_misses_matches_monte_carlo():
    rays = (TARGET - SITES)[:, None] + np.random.default_rng(0).normal(0, 0.1, (4, 1500, 3))
    result = ms.fuse(rays, radar_at(SITES))
    root = np.linalg.cholesky(result.covariances.mean(0))
    whitened = np.linalg.solve(root, (result.positions - TARGET).T)
    assert np.cov(whitened) == pytest.approx(np.eye(3), abs=0.12)


def test_two_rays_in_a_plane_claim_no_accuracy():
    sites = SITES[:2, :2]
    assert np.trace(ms.fuse(bearings(sites)[0], radar_at(sites)).covariances[0]) == np.inf


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("sites", [SITES[:3], SITES, SITES[:, :2]])
def test_stray_ray_is_rejected_and_sound_rays_are_kept(sites, known):
    rays, covariances = bearings(sites, 100, 3e-4)
    options = {"radar": radar_at(sites), "covariances": covariances if known else None}
    assert ms.fuse(rays, reject=True, **options).used.all(0).mean() >= 0.98
    rays[1, :, 1] += 0.3
    result = ms.fuse(rays, reject=True, **options)
    assert ((np.arange(len(sites)) != 1) == result.used.T).all()
    assert abs(result.positions - TARGET[: sites.shape[1]]).max() < 1
    assert result.reliable.mean() >= 0.98
    if known:
        assert not ms.fuse(rays, **options).reliable.any()


@pytest.mark.parametrize("known", [False, True])
def test_stray_that_cannot_be_singled_out_is_flagged(known):
    """With sites in a line all rays share a plane, and any two of them meet."""
    sites = np.array([(-100.0, 0, 0), (0, 0, 0), (100, 0, 0)])
    rays, covariances = bearings(sites, 20, 1e-4)
    rays[1, :, 0] += 0.2
    options = {"covariances": covariances if known else None, "reject": True}
    assert not ms.fuse(rays, radar_at(sites), **options).reliable.any()


def test_crossing_behind_a_receiver_is_not_reliable():
    assert not ms.fuse(-bearings(SITES)[0], radar_at(SITES)).reliable.any()


@pytest.mark.core
def test_equals_the_ray_intersection_of_the_core():
    scenario = ms.Scenario.paper(1, transmit_spacing=4)
    cubes, options = (
        ms.simulate(scenario, snr_db=20, seed=0).cubes,
        {"targets": 10, "method": "jevd"},
    )
    rays = ms.find_directions(cubes, scenario.radar, **options).directions
    expected = ms.locate(cubes, scenario.radar, **options).positions
    fused = ms.fuse(rays, scenario.radar).positions
    assert ms.metrics.position_errors(fused, expected).max() < 1e-6


def test_fused_bearings_reach_the_bound():
    scenario = replace(ms.Scenario.paper(1), targets=4)
    ratios, distances = [], []
    for seed in range(40):
        frame = ms.simulate(scenario, snr_db=10, seed=seed)
        found = ms.find_directions(frame.cubes, scenario.radar, targets=4)
        result = ms.fuse(found.directions, scenario.radar, covariances=found.covariances)
        mine, true = ms.metrics.match(result.positions, frame.positions)
        # Two targets in line with the transmitter share a waveform, and may swap rays.
        mine, true = mine[result.reliable[mine]], true[result.reliable[mine]]
        errors = result.positions[mine] - frame.positions[true]
        ratios.extend((errors**2).sum(1) / np.einsum("rii->r", ms.position_bound(frame)[true]))
        precisions = np.linalg.inv(result.covariances[mine])
        distances.extend(np.einsum("ri,rij,rj->r", errors, precisions, errors))
    assert len(ratios) > 0.95 * 160
    assert np.sqrt(np.mean(ratios)) == pytest.approx(1, abs=0.15)
    assert np.mean(distances) == pytest.approx(3, abs=0.7)


RAYS, COVARIANCES = bearings(SITES, 2, 1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"directions": RAYS[:, 0]}, r"give \(4, targets, 3\)"),
        ({"directions": RAYS * np.nan}, "NaN"),
        ({"directions": RAYS * [[[1]], [[0]], [[1]], [[1]]]}, "receiver 1: .* zero vector"),
        ({"directions": np.ones((4, 2, 3))}, "receiver 3.* cannot fix a position"),
        ({"radar": radar_at(0 * SITES)}, "cannot fix a position"),
        ({"weights": (0, 0, 1, 0)}, r"\(from receiver 2\) cannot fix"),
        ({"weights": np.zeros(4)}, "from no receiver"),
        ({"weights": (1, 1, -1, 1)}, "negative"),
        ({"weights": (1, 1)}, "shape"),
        ({"covariances": COVARIANCES[0]}, "shape"),
        ({"covariances": -COVARIANCES}, "receiver 0: .* must be positive"),
        ({"covariances": 0 * COVARIANCES}, "must be positive"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        ms.fuse(**{"directions": RAYS, "radar": radar_at(SITES)} | change)


def test_no_targets():
    result = ms.fuse(
        RAYS[:, :0], radar_at(SITES), weights=np.ones(4), covariances=COVARIANCES[:, :0]
    )
    assert (result.positions.shape, result.covariances.shape) == ((0, 3), (0, 3, 3))


def test_result_reads_well_and_pickles():
    result = pickle.loads(pickle.dumps(ms.fuse(RAYS, radar_at(SITES), weights=(1, 1, 1, 0))))
    assert repr(result) == "<Fusion: 2 targets, 2 reliable, 6 of 8 rays used>"
