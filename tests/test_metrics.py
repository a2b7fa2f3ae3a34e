"""Error measures."""

from itertools import permutations

import numpy as np
import pytest

from multistatic import metrics


def test_rmse_and_mae_are_the_least_over_all_pairings():
    rng = np.random.default_rng(0)
    orders = [list(order) for order in permutations(range(4))]
    for mine, true in rng.normal(size=(20, 2, 2, 4, 3)):
        least = min(np.linalg.norm(mine[0, order] - true[0]) / 2 for order in orders)
        assert metrics.rmse(mine[0], true[0]) == pytest.approx(least)
        a, b = (x / np.linalg.norm(x, axis=-1, keepdims=True) for x in (mine, true))
        least = min(np.degrees(np.arccos((a[:, order] * b).sum(-1))).mean() for order in orders)
        assert metrics.mae(mine, true) == pytest.approx(least)


def test_wild_estimate_does_not_pull_good_pairs_apart():
    truth, estimate = [(0, 0), (10, 0), (20, 0)], [(10, 1), (20, 2), (1000, 0)]
    assert metrics.position_errors(estimate, truth).tolist() == [1000, 1, 2]
    assert np.array(metrics.match(estimate, truth)).tolist() == [[0, 1, 2], [1, 2, 0]]


def test_missing_estimates_count_and_surplus_ones_do_not():
    two, one = np.array([(1.0, 0), (0, 5)]), np.array([(0.0, 4)])
    assert metrics.position_errors(one, two).tolist() == [np.inf, 1]
    assert metrics.rmse(one, two) == metrics.rmse(one[:0], two) == np.inf
    assert metrics.rmse(two, one) == 1
    assert metrics.angle_errors(one[None], two[None]).tolist() == [[180, 0]]


def test_tiny_angles_keep_their_digits():
    assert metrics.mae([[(1, 1e-12)]], [[(1, 0)]]) == pytest.approx(np.degrees(1e-12), abs=1e-20)


@pytest.mark.parametrize(
    ("function", "estimate", "truth", "message"),
    [
        (metrics.rmse, [(0, 0)], [(0, 0, 0)], "shapes"),
        (metrics.rmse, [(0, np.nan)], [(0, 0)], "estimate holds NaN"),
        (metrics.rmse, [(0, 0)], np.empty((0, 2)), "no targets"),
        (metrics.mae, [(1, 0)], [(1, 0)], "receivers, targets"),
        (metrics.mae, [[(0, 0)]], [[(1, 0)]], "zero vector"),
    ],
)
def test_bad_input_is_refused(function, estimate, truth, message):
    with pytest.raises(ValueError, match=message):
        function(estimate, truth)
