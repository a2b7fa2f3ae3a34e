"""Error measures. The paper defers MAE and RMSE to other work, so these definitions are ours."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._checks import Floats

__all__ = ["angle_errors", "mae", "match", "position_errors", "rmse"]


def match(estimate: ArrayLike, truth: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices into `estimate` and into `truth`, both (count, D), that pair them one to one.

    The pairing minimizes the sum of the distances' square roots, so that one wild estimate does not
    pull good pairs apart.
    """
    return _assign(np.sqrt(_distances(estimate, truth)))


def position_errors(estimate: ArrayLike, truth: ArrayLike) -> Floats:
    """The distance from each true target to its `match`; infinite where it has none."""
    distances = _distances(estimate, truth)
    return _paired(distances, np.sqrt(distances), np.inf)


def angle_errors(estimate: ArrayLike, truth: ArrayLike) -> Floats:
    """Degrees between true and estimated directions, (M, R); 180 where a target has no estimate.

    Both have axes (receiver, target, coordinate). One pairing, with the least mean angle, serves
    all receivers.
    """
    mine, true = _comparable(estimate, truth, 3)
    if not (mine.any(-1).all() and true.any(-1).all()):
        raise ValueError("a direction is the zero vector")
    mine, true = (x / np.linalg.norm(x, axis=-1, keepdims=True) for x in (mine, true))
    mine, true = mine[:, :, None], true[:, None]
    chords = np.linalg.norm(mine - true, axis=-1), np.linalg.norm(mine + true, axis=-1)
    angles = np.degrees(2 * np.arctan2(*chords))
    return _paired(angles, angles.sum(0), 180.0)


def rmse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The root mean square position error, for the pairing that makes it least.

    It is infinite if a true target has no estimate. Surplus estimates cost nothing.
    """
    squares = _distances(estimate, truth) ** 2
    return float(np.sqrt(_mean(_paired(squares, squares, np.inf))))


def mae(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The mean of `angle_errors`, in degrees."""
    return _mean(angle_errors(estimate, truth))


def _mean(errors: Floats) -> float:
    if not errors.size:
        raise ValueError("truth holds no targets, so there is no error to average")
    return float(errors.mean())


def _distances(estimate: ArrayLike, truth: ArrayLike) -> Floats:
    mine, true = _comparable(estimate, truth, 2)
    return np.asarray(np.linalg.norm(mine[:, None] - true, axis=-1))


def _assign(costs: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    from scipy.optimize import linear_sum_assignment  # slow to import

    rows, columns = linear_sum_assignment(costs)
    return rows, columns


def _paired(errors: Floats, costs: Floats, missed: float) -> Floats:
    """From (..., estimates, truths), each true target's error in the pairing of least cost."""
    rows, columns = _assign(costs)
    result = np.full(errors.shape[:-2] + errors.shape[-1:], missed)
    result[..., columns] = errors[..., rows, columns]
    return result


def _comparable(estimate: ArrayLike, truth: ArrayLike, axes: int) -> tuple[Floats, Floats]:
    mine, true = _checks.real_array(estimate, "estimate"), _checks.real_array(truth, "truth")
    others = [shape[:-2] + shape[-1:] for shape in (mine.shape, true.shape)]
    if mine.ndim != axes or true.ndim != axes or others[0] != others[1]:
        names = "(targets, D)" if axes == 2 else "(receivers, targets, D)"
        raise ValueError(f"shapes {mine.shape} and {true.shape} must both be {names}")
    return mine, true
