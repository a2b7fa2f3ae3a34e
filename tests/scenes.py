"""Scenes and scores that the tests of locating share."""

from dataclasses import replace

import numpy as np
from scipy.stats import chi2

import multistatic as ms

CASE_1, CASE_2 = ms.Scenario.paper(1), ms.Scenario.paper(2)
# Few targets with distinct waveforms: both methods find them all, whatever the rounding.
EASY = replace(ms.Scenario.paper(1, transmit_spacing=4), targets=3, samples=16, pulses=6)


def circle(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def with_receivers(scenario, receivers):
    return replace(scenario, radar=replace(scenario.radar, receivers=list(receivers)))


def with_receiver(radar, index, **changes):
    receivers = list(radar.receivers)
    receivers[index] = replace(receivers[index], **changes)
    return replace(radar, receivers=receivers)


def field(layouts=None, **changes):
    """Tilted, unlike arrays at sites that are not in a line, in metres, at 3 GHz.

    `layouts` are in wavelengths.
    """
    if layouts is None:
        layouts = [
            ms.arrays.coprime_l((4, 7), (4, 4), 0.5),
            ms.arrays.coprime_planar((2, 3), (3, 3), 0.5),
            ms.arrays.uniform_rectangular((5, 4), 0.5),
        ]
    sites = np.array([(-900, -300, 12), (750, -550, 40), (100, 950, -5)])
    middle, wavelength = np.array([0, 0, 600]), 0.1
    receivers = [
        ms.Receiver(wavelength * sensors, site, boresight=middle - site, roll=roll)
        for sensors, site, roll in zip(layouts, sites, (0, 25, -70), strict=True)
    ]
    elements = ms.arrays.uniform_rectangular((4, 4), wavelength / 2)
    scenario = ms.Scenario(
        ms.Radar(receivers, wavelength=wavelength),
        ms.Transmitter(elements, (-100, -700, 0), boresight=(80, 40)),
        samples=64,
        pulses=(15, 12, 18),
        targets=10,
        region=[(-450, -450, 350), (450, 450, 850)],
    )
    return replace(scenario, **changes)


def plane(**changes):
    """Three unlike lines of sensors, in two dimensions."""
    layouts = [
        ms.arrays.coprime_linear((4, 7), (4, 4), 0.5),
        ms.arrays.nested_linear((3, 3), 0.5),
        ms.arrays.uniform_linear(10, 0.5),
    ]
    poses = [((-4000, 0), 55), ((300, -500), 90), ((4500, 400), 130)]
    receivers = [
        ms.Receiver(sensors, site, boresight=azimuth)
        for sensors, (site, azimuth) in zip(layouts, poses, strict=True)
    ]
    scenario = ms.Scenario(
        ms.Radar(receivers, wavelength=1.0),
        ms.Transmitter(ms.arrays.uniform_linear(8, 1.5), (-1000, -1000)),
        samples=32,
        pulses=(8, 5, 11),
        targets=3,
        region=[(-3000, 3000), (3000, 8000)],
    )
    return replace(scenario, **changes)


def draw(scenario, count, snr_db=np.inf, **options):
    return [ms.simulate(scenario, snr_db=snr_db, seed=seed, **options) for seed in range(count)]


def noise_like(cube, rng):
    """Circular, with unit variance."""
    return (rng.normal(size=cube.shape) + 1j * rng.normal(size=cube.shape)) / np.sqrt(2)


def locate_all(frames, *, counted=False, dtype=np.complex128, **options):
    scenario = frames[0].scenario
    locator = ms.Locator(scenario.radar, targets=None if counted else scenario.count, **options)
    return [locator([cube.astype(dtype) for cube in frame.cubes]) for frame in frames]


def errors(found, frame):
    return ms.metrics.position_errors(found.positions, frame.positions)


def over_bound(found, frame):
    """Each true target's error, in units of its own bound."""
    return errors(found, frame) / np.sqrt(np.trace(ms.position_bound(frame), axis1=1, axis2=2))


def score(results, frames):
    """The share of targets within five times their bound, and their rms error over the bound."""
    ratios = np.concatenate([over_bound(*pair) for pair in zip(results, frames, strict=True)])
    share, efficiency = np.mean(ratios < 5), np.sqrt(np.mean(ratios[ratios < 5] ** 2))
    print(f"found {share:.2%} of {len(ratios)}, efficiency {efficiency:.3f}")
    return share, efficiency


def coverage(results, frames):
    """The share of true targets that lie inside their estimate's 95% ellipsoid."""
    inside, limit = 0, chi2.ppf(0.95, frames[0].positions.shape[1])
    for found, frame in zip(results, frames, strict=True):
        for mine, true in zip(*ms.metrics.match(found.positions, frame.positions), strict=True):
            miss = found.positions[mine] - frame.positions[true]
            inside += miss @ np.linalg.solve(found.covariances[mine], miss) < limit
    share = inside / sum(len(frame.positions) for frame in frames)
    print(f"inside the 95% ellipsoid: {share:.1%}")
    return share


def assert_identical(found, expected):
    np.testing.assert_equal(vars(found), vars(expected))


def assert_well_formed(found):
    """What holds of every result, however bad the data."""
    for name, value in vars(found).items():
        assert not isinstance(value, np.ndarray) or np.isfinite(value).all(), name
    np.testing.assert_allclose(np.linalg.norm(found.directions, axis=-1), 1)
    np.testing.assert_array_equal(found.covariances, found.covariances.swapaxes(-1, -2))
    spreads = np.linalg.eigvalsh(found.covariances)
    assert (spreads >= -1e-9 * spreads[..., -1:]).all()
    assert (np.diff(found.powers) <= 0).all()
    assert (found.powers >= 0).all()
    assert (found.noise >= 0).all()
    assert ((found.misfit >= 0) & (found.misfit <= 1)).all()
