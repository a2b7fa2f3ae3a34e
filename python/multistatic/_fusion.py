"""Positions from bearings of any source: equation (15), with weights and error bars."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Bools, Floats
from ._radar import Radar, label

# Rays that meet at under about a microradian fix no position.
_LEAST_CONDITION = 1e-13
# The chance of rejecting one of a target's rays when all are sound.
_FALSE_REJECTION = 1e-3
# Ranges settle in two passes; they only weigh the rays.
_PASSES = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fusion:
    """Where the rays meet.

    Attributes
    ----------
    positions : (R, D) array
    covariances : (R, D, D) array
        From the bearings' covariances if given, else from how far the rays miss. Two rays in a
        plane always meet, so without covariances theirs is infinite.
    used : (M, R) bool array
        The rays that took part.
    reliable : (R,) bool array
        The position lies ahead on every used ray, and they meet within any given covariances.
    """

    positions: Floats
    covariances: Floats
    used: Bools
    reliable: Bools

    def __repr__(self) -> str:
        return (
            f"<Fusion: {len(self.positions)} targets, {self.reliable.sum()} reliable, "
            f"{self.used.sum()} of {self.used.size} rays used>"
        )


@dataclass(frozen=True)
class _Crossing:
    position: Floats
    covariance: Floats
    miss: float  # the weighted sum of squared distances to the rays
    freedom: int
    ahead: bool


def fuse(
    directions: ArrayLike,
    radar: Radar,
    *,
    weights: ArrayLike | None = None,
    covariances: ArrayLike | None = None,
    reject: bool = False,
) -> Fusion:
    """Find the point nearest to each target's rays.

    Parameters
    ----------
    directions : (M, R, D) array
        From each receiver's position towards each target, in the world frame.
    radar : Radar
    weights : (M,) or (M, R) array, optional
        Multiply the squared distance to each ray. Zero leaves a ray out.
    covariances : (M, R, D, D) array, optional
        Of the unit vectors, as `find_directions` gives them. Each ray then counts by its accuracy
        at the target's range, which is the best weighting.
    reject : bool
        Leave out one stray ray among three or more, if it misses the others' crossing by more than
        chance allows. Without `covariances`, only a gross miss can show.
    """
    _checks.instance(radar, "radar", Radar)
    rays = _unit_rays(directions, radar)
    scales = _weights(weights, rays.shape[:2])
    spreads = None if covariances is None else _checks.real_array(covariances, "covariances")
    shape = (*rays.shape, radar.dimensions)
    if spreads is not None and spreads.shape != shape:
        raise ValueError(f"covariances has shape {spreads.shape}; give {shape}")

    centre = radar.sites.mean(0)
    sites, used, crossings = radar.sites - centre, scales > 0, []
    for r in range(rays.shape[1]):
        spread = None if spreads is None else spreads[:, r]
        crossing = _cross(sites, rays[:, r], scales[:, r], spread)
        if crossing is None:
            names = ", ".join(label(radar, int(m)) for m in np.flatnonzero(used[:, r]))
            raise ValueError(
                f"the rays of target {r} (from {names or 'no receiver'}) cannot fix a position: "
                "it takes two or more, from different places, that are not parallel"
            )
        if reject and (stray := _stray_ray(crossing, sites, rays[:, r], scales[:, r], spread)):
            used[stray[0], r], crossing = False, stray[1]
        crossings.append(crossing)

    meet = [spreads is None or _chance_of_miss(c.miss, c.freedom) > 1e-4 for c in crossings]
    return Fusion(
        positions=centre + np.reshape([c.position for c in crossings], rays.shape[1:]),
        covariances=np.reshape([c.covariance for c in crossings], shape[1:]),
        used=used,
        reliable=np.array([c.ahead for c in crossings], bool) & np.array(meet, bool),
    )


def _unit_rays(directions: ArrayLike, radar: Radar) -> Floats:
    rays = _checks.real_array(directions, "directions")
    if rays.ndim != 3 or rays.shape[::2] != radar.sites.shape:
        raise ValueError(
            f"directions has shape {rays.shape}; give ({len(radar.receivers)}, targets, "
            f"{radar.dimensions}): a vector for each receiver and target"
        )
    lengths = np.linalg.norm(rays, axis=-1, keepdims=True)
    for m, r, _ in np.argwhere(lengths == 0):
        raise ValueError(f"{label(radar, m)}: its direction to target {r} is the zero vector")
    return np.asarray(rays / lengths)


def _weights(weights: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    if weights is None:
        return np.ones(shape)
    values = _checks.real_array(weights, "weights")
    if values.shape not in (shape, shape[:1]) or (values < 0).any():
        raise ValueError(f"weights must have shape {shape[:1]} or {shape}, and none be negative")
    return np.broadcast_to(values.reshape(len(values), -1) if values.size else values, shape)


def _cross(
    sites: Floats, rays: Floats, weights: Floats, spreads: Floats | None
) -> _Crossing | None:
    keep = weights > 0
    sites, rays, weights = sites[keep], rays[keep], weights[keep, None, None]
    count, dimensions = rays.shape
    along = rays[:, :, None] * rays[:, None]
    across = np.eye(dimensions) - along
    strengths = np.linalg.eigvalsh(across.sum(0))
    if count < 2 or not np.ptp(sites, axis=0).any() or strengths[0] < _LEAST_CONDITION * count:
        return None

    def solve(precisions: Floats) -> tuple[Floats, Floats]:
        inverse = np.linalg.pinv(precisions.sum(0), rcond=0, hermitian=True)
        return inverse @ np.einsum("mij,mj->i", precisions, sites), inverse

    precisions = weights * across
    position, inverse = solve(precisions)
    for _ in range(0 if spreads is None else _PASSES):
        precisions = weights * _angular_precisions(np.asarray(spreads)[keep], along, across)
        precisions /= _squared_ranges(position, sites)
        position, inverse = solve(precisions)

    offsets = position - sites
    sideways = np.einsum("mij,mj->mi", across, offsets)
    miss = float(np.einsum("mi,mij,mj->", sideways, precisions, sideways))
    freedom = count * (dimensions - 1) - dimensions
    if spreads is not None:
        covariance = inverse @ (weights * precisions).sum(0) @ inverse
    elif freedom:
        covariance = inverse * miss / freedom
    else:
        covariance = np.diag(np.full(dimensions, np.inf))
    return _Crossing(position, covariance, miss, freedom, bool(((offsets * rays).sum(1) > 0).all()))


def _squared_ranges(position: Floats, sites: Floats) -> Floats:
    squares = ((position - sites) ** 2).sum(1)
    return np.asarray(np.maximum(squares, 1e-12 * squares.max()))[:, None, None]


def _angular_precisions(spreads: Floats, along: Floats, across: Floats) -> Floats:
    """The inverse of each covariance across its own ray."""
    lateral = across @ spreads @ across
    filled = lateral + along * np.trace(lateral, axis1=1, axis2=2)[:, None, None]
    values, axes = np.linalg.eigh(filled)
    if not (values[:, -1] > 0).all() or (values[:, 0] < -1e-9 * values[:, -1]).any():
        raise ValueError("covariances must be positive across each ray")
    values = np.maximum(values, 1e-14 * values[:, -1:])
    return np.asarray(across @ (axes / values[:, None]) @ axes.swapaxes(1, 2) @ across)


def _chance_of_miss(miss: float, freedom: int) -> float:
    from scipy.special import chdtrc  # slow to import

    return float(chdtrc(freedom, max(miss, 0))) if freedom else 1.0


def _stray_ray(
    whole: _Crossing, sites: Floats, rays: Floats, weights: Floats, spreads: Floats | None
) -> tuple[int, _Crossing] | None:
    """The ray whose absence lowers the miss by more than chance, and the crossing without it."""
    from scipy.special import fdtrc  # slow to import

    trials = [
        (int(m), crossing)
        for m in np.flatnonzero(weights)
        if (crossing := _cross(sites, rays, weights * (np.arange(len(sites)) != m), spreads))
    ]
    # The rest must have something to agree on: any two rays in a plane meet.
    trials = [trial for trial in trials if trial[1].freedom and trial[1].ahead]
    if not trials:
        return None
    stray, rest = min(trials, key=lambda trial: trial[1].miss)
    gain, freedom = max(whole.miss - rest.miss, 0), whole.freedom - rest.freedom
    if spreads is not None:
        chance = _chance_of_miss(gain, freedom) * len(trials) / _FALSE_REJECTION
    else:  # the scale of the errors must come from the few rays that remain, so ask for less
        rounding = 1e-24 * weights.max() * _squared_ranges(whole.position, sites).max()
        ratio = gain / freedom / (rest.miss / rest.freedom + rounding)
        chance = fdtrc(freedom, rest.freedom, ratio) * len(trials) / 0.15 ** min(rest.freedom, 3)
    return (stray, rest) if chance < 1 else None
