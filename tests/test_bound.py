"""The Cramér-Rao bound against a Fisher matrix from finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

import multistatic as ms

pytestmark = pytest.mark.core

WAVELENGTH = 0.3


def small_frame(dimensions, wavefront):
    """Two near targets, and unlike, tilted, irregular arrays with unequal noise."""
    rng = np.random.default_rng(dimensions)
    axes = [0, 2] if dimensions == 2 else [0, 1, 2]
    places = np.array([(1, 2, 9), (-3, -1, 7)])[:, axes]
    receivers = [
        ms.Receiver(
            rng.uniform(-0.4, 0.4, (sensors, dimensions)) * np.array([1, 1, depth])[axes],
            np.array(site)[axes],
            boresight=places[0] - np.array(site)[axes] + 1,
        )
        for sensors, site, depth in [(5, (-6, 0, 0), 0), (4, (5, 3, 1), 0), (6, (0, -7, 0), 1)]
    ]
    radar = ms.Radar(receivers, wavelength=WAVELENGTH, wavefront=wavefront)
    source = ms.Transmitter(rng.uniform(-0.3, 0.3, (3, dimensions)), np.zeros(dimensions))
    scenario = ms.Scenario(radar, source, samples=4, pulses=(2, 3, 1), targets=places)
    return replace(ms.simulate(scenario, seed=0), noise=np.array([0.1, 0.5, 0.02]))


def response(receiver, offsets, wavefront):
    sensors, ranges = receiver.sensors @ receiver.rotation.T, np.linalg.norm(offsets, axis=1)
    if wavefront == "plane":
        return np.exp(2j * np.pi * sensors @ offsets.T / ranges / WAVELENGTH)
    distances = np.linalg.norm(offsets - sensors[:, None], axis=-1)
    return np.exp(-2j * np.pi * (distances - ranges) / WAVELENGTH)


def numerical_bound(frame, offsets_of, count):
    """For `count` real parameters, which `offsets_of` turns into (M, R, D) offsets of targets."""
    radar, factors = frame.scenario.radar, [frame.waveforms, *frame.reflectivities]
    ends = np.cumsum([factor.size for factor in factors])

    def data(change):
        parts = np.split(change[count:].view(complex), ends[:-1])
        b, *cs = (x + part.reshape(x.shape) for x, part in zip(factors, parts, strict=True))
        rows = zip(radar.receivers, offsets_of(change[:count]), cs, frame.noise, strict=True)
        cubes = [
            np.einsum("ir,tr,kr->itk", response(receiver, offsets, radar.wavefront), b, c)
            / np.sqrt(noise / 2)
            for receiver, offsets, c, noise in rows
        ]
        return np.concatenate(cubes, axis=None).view(float)

    steps = 1e-6 * np.eye(count + 2 * ends[-1])
    slopes = np.array([data(step) - data(-step) for step in steps]).T / 2e-6
    rest = np.linalg.lstsq(slopes[:, count:], slopes[:, :count], rcond=1e-7)[0]
    free = slopes[:, :count] - slopes[:, count:] @ rest
    return np.linalg.inv(free.T @ free)


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_positions(dimensions, wavefront):
    frame = small_frame(dimensions, wavefront)
    offsets = frame.positions - frame.scenario.radar.sites[:, None]
    full = numerical_bound(frame, lambda x: offsets + x.reshape(2, -1), 2 * dimensions)
    expected = np.einsum("rirj->rij", full.reshape(2, dimensions, 2, dimensions))
    assert ms.position_bound(frame) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_directions(dimensions, wavefront):
    """With spherical waves, each receiver's range to the target is unknown too."""
    frame = small_frame(dimensions, wavefront)
    units = frame.directions.reshape(6, dimensions)
    ranges = np.linalg.norm(frame.positions - frame.scenario.radar.sites[:, None], axis=-1)
    axes = np.array(
        [null_space([u]) if wavefront == "plane" else np.eye(dimensions) for u in units]
    )
    free = axes.shape[2]

    def offsets_of(x):
        moved = units + np.einsum("nij,nj->ni", axes, x.reshape(6, free))
        return ranges[..., None] * moved.reshape(3, 2, -1)

    full = numerical_bound(frame, offsets_of, 6 * free).reshape(6, free, 6, free)
    turns = (np.eye(dimensions) - units[:, :, None] * units[:, None]) @ axes
    expected = (turns @ np.einsum("ninj->nij", full) @ turns.mT).reshape(3, 2, dimensions, -1)
    assert ms.position_bound(frame, directions=True) == pytest.approx(expected, rel=1e-4)


def test_bound_follows_the_noise_down_to_zero():
    loud, quiet, exact = (
        ms.position_bound(ms.simulate(ms.Scenario.paper(1), snr_db=snr, seed=0))
        for snr in (0, 20, np.inf)
    )
    assert loud == pytest.approx(100 * quiet)
    assert not exact.any()


def test_no_targets():
    frame = ms.simulate(replace(ms.Scenario.paper(1), targets=0), snr_db=0)
    assert ms.position_bound(frame).shape == (0, 3, 3)
    assert ms.position_bound(frame, directions=True).shape == (3, 0, 3, 3)


def test_range_from_one_receiver_is_unbounded():
    case = ms.Scenario.paper(1)
    alone = replace(case, radar=replace(case.radar, receivers=case.radar.receivers[:1]), pulses=15)
    frame = ms.simulate(alone, snr_db=20, seed=0)
    rays = frame.directions[0]
    assert (np.einsum("ri,rij,rj->r", rays, ms.position_bound(frame), rays) > 1e10).all()


@pytest.mark.parametrize(
    "change",
    [
        {"noise": np.array([1, 0, 1])},
        {"noise": np.ones(2)},
        {"positions": np.ones((2, 2))},
        {"positions": np.ones((3, 3))},
        {"positions": np.ones(2)},
        {"waveforms": np.ones((4, 3))},
        {"waveforms": np.full((4, 2), np.nan)},
        {"reflectivities": [np.ones((2, 2))]},
        {"reflectivities": [np.ones((2, 1))] * 3},
    ],
)
def test_inconsistent_frame_is_refused(change):
    with pytest.raises(ValueError, match="frame"):
        ms.position_bound(replace(small_frame(3, "plane"), **change))


def test_size_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="bound fewer targets"):
        ms.position_bound(ms.simulate(replace(ms.Scenario.paper(1), targets=100), snr_db=0))
