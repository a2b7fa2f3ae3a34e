"""Frames of the signal model, equations (2) to (4) of the paper."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Complexes, Floats
from ._radar import is_behind, label, responses
from ._scenario import Scenario

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Frame:
    """Simulated data and the truth behind them.

    Without noise and gains, `cubes[m][i, t, k]` is the sum over r of
    `responses[m][i, r] * waveforms[t, r] * reflectivities[m][k, r]`.

    Attributes
    ----------
    scenario : Scenario
    cubes : list of (I, T, K) arrays
    positions : (R, D) array
    responses : list of (I, R) arrays
    waveforms : (T, R) array
    reflectivities : list of (K, R) arrays
    noise : (M,) array
        Each receiver's noise variance, before its gains.
    """

    scenario: Scenario
    cubes: list[Complexes]
    positions: Floats
    responses: list[Complexes]
    waveforms: Complexes
    reflectivities: list[Complexes]
    noise: Floats

    @property
    def directions(self) -> Floats:
        """True unit vectors from each receiver to each target, (M, R, D)."""
        offsets = self.positions - self.scenario.radar.sites[:, None]
        return np.asarray(offsets / np.linalg.norm(offsets, axis=-1, keepdims=True))

    def __repr__(self) -> str:
        shapes = ", ".join(str(cube.shape) for cube in self.cubes)
        return f"<Frame: {len(self.positions)} targets in cubes of shape {shapes}>"


def simulate(
    scenario: Scenario,
    *,
    snr_db: float = np.inf,
    seed: Seed = None,
    powers: ArrayLike | None = None,
    fluctuating: bool = True,
) -> Frame:
    """Draw one frame: targets, Gaussian probing signals, reflectivities and white noise.

    Parameters
    ----------
    scenario : Scenario
    snr_db : float
        Signal energy over noise energy across all cubes. With no targets, the signal's power
        counts as 1. The default is no noise.
    seed : int or numpy.random.Generator, optional
        One seed gives the same scene at every SNR.
    powers : (R,) array, optional
        The targets' relative mean powers. By default they are equal.
    fluctuating : bool
        Whether echoes change from pulse to pulse (Swerling II) or stay the same.
    """
    _checks.instance(scenario, "scenario", Scenario)
    radar, rng = scenario.radar, np.random.default_rng(seed)
    positions = draw_positions(scenario, rng)
    steering = responses(radar, scenario.transmitter, positions)
    waveforms = gaussian(rng, scenario.samples, len(steering)) @ steering
    amplitudes = _amplitudes(powers, len(positions))
    reflectivities = [
        np.ones((pulses, 1))
        * amplitudes
        * gaussian(rng, pulses if fluctuating else 1, len(positions))
        for pulses in scenario.pulses
    ]
    received = [responses(radar, receiver, positions) for receiver in radar.receivers]
    clean = [(a[:, None] * waveforms) @ c.T for a, c in zip(received, reflectivities, strict=True)]
    cubes, variance = record(scenario, clean, snr_db, rng)
    return Frame(
        scenario=scenario,
        cubes=cubes,
        positions=positions,
        responses=received,
        waveforms=waveforms,
        reflectivities=reflectivities,
        noise=np.full(len(cubes), variance),
    )


def gaussian(rng: np.random.Generator, *shape: int) -> Complexes:
    """Circular, with unit variance."""
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(np.complex128)[..., 0]


def draw_positions(scenario: Scenario, rng: np.random.Generator) -> Floats:
    """The scenario's targets, refused if a flat array would take one for its mirror image."""
    radar = scenario.radar
    if not isinstance(scenario.targets, int):
        positions = scenario.targets.copy()
    elif scenario.region is None:
        positions = np.empty((0, radar.dimensions))
    else:
        low, high = scenario.region
        positions = rng.uniform(low, high, (scenario.targets, radar.dimensions))
    for index, receiver in enumerate(radar.receivers):
        if is_behind(radar, receiver, positions):
            raise ValueError(
                f"a target lies behind {label(radar, index)}, and a flat array sees only its "
                "front; turn its boresight, or move the targets or their region"
            )
    return positions


def record(
    scenario: Scenario, clean: list[Complexes], snr_db: float, rng: np.random.Generator
) -> tuple[list[Complexes], float]:
    """The cubes with noise and then gains, and the noise's variance."""
    if not _checks.number(snr_db, "snr_db") > -300:
        raise ValueError(f"snr_db is {snr_db}; give more than -300")
    energy = sum(np.vdot(cube, cube).real for cube in clean)
    power = energy / sum(cube.size for cube in clean) if energy else 1.0
    variance = float(power * 10 ** (-snr_db / 10))
    cubes = []
    for cube, receiver in zip(clean, scenario.radar.receivers, strict=True):
        noisy = cube + np.sqrt(variance) * gaussian(rng, *cube.shape)
        cubes.append(noisy if receiver.gains is None else noisy * receiver.gains[:, None, None])
    return cubes, variance


def _amplitudes(powers: ArrayLike | None, count: int) -> Floats:
    if powers is None:
        return np.ones(count)
    values = _checks.real_array(powers, "powers")
    if values.shape != (count,) or (values <= 0).any():
        raise ValueError(f"powers must be {count} positive numbers, one for each target")
    return np.sqrt(values)
