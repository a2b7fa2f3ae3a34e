"""Moving targets, tracked by the real Stone Soup."""

import sys
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import SimpleMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

import multistatic as ms

CASE = ms.Scenario.paper(1)
PLACES = np.array([(-4000, 0, 5000), (3000, -2000, 6000), (500, 4000, 7000)])
VELOCITIES = np.array([(60, 10, 0), (-40, 50, 5), (0, -70, -10)])
TIMES = [datetime(2025, 1, 1) + timedelta(seconds=n) for n in range(25)]


def tracker_of(detector):
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(1e-3)] * 3)
    updater = KalmanUpdater(None)
    prior = GaussianState(np.zeros(6), np.diag([0, 100**2] * 3))
    return MultiTargetTracker(
        initiator=SimpleMeasurementInitiator(prior),
        deleter=UpdateTimeStepsDeleter(3),
        detector=detector,
        data_associator=GNNWith2DAssignment(
            DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), 6)
        ),
        updater=updater,
    )


def test_moving_targets_are_tracked_through_an_empty_frame():
    scenes = [replace(CASE, targets=0 if n == 12 else PLACES + n * VELOCITIES) for n in range(25)]
    frames = [ms.simulate(scene, snr_db=0, seed=n) for n, scene in enumerate(scenes)]
    results = ms.Locator(CASE.radar).map(frame.cubes for frame in frames)
    everything = set()
    for _, tracks in tracker_of(ms.to_stonesoup(results, TIMES)):
        everything |= tracks

    assert [len(track) for track in everything] == [25] * 3
    single = np.trace(ms.position_bound(frames[-1]), axis1=1, axis2=2)
    for track in everything:
        state = np.ravel(track.state_vector)
        r = np.linalg.norm(frames[-1].positions - state[::2], axis=1).argmin()
        error = state - np.c_[frames[-1].positions[r], VELOCITIES[r]].ravel()
        assert error @ np.linalg.solve(track.covar, error) < 25
        assert np.trace(track.covar[::2, ::2]) < single[r] / 3
        assert abs(error[1::2]).max() < 2


@pytest.fixture(scope="module")
def found():
    frame = ms.simulate(replace(CASE, targets=PLACES), snr_db=10, seed=0)
    return ms.locate(frame.cubes, CASE.radar, targets=3)


def test_detection_carries_a_reliable_target_and_its_covariance(found):
    doubtful = replace(found, reliable=np.array([False, True, False]))
    ((time, (detection,)),) = ms.to_stonesoup([doubtful], TIMES, mapping=(0, 3, 6), ndim_state=9)
    assert time == detection.timestamp == TIMES[0]
    assert np.array_equal(np.ravel(detection.state_vector), found.positions[1])
    assert np.array_equal(detection.measurement_model.covar(), found.covariances[1])
    assert np.array_equal(detection.measurement_model.matrix(), np.eye(9)[::3])
    assert detection.metadata == {"power": found.powers[1], "status": "converged"}


def test_two_dimensions(found):
    flat = replace(
        found, positions=found.positions[:, :2], covariances=found.covariances[:, :2, :2]
    )
    ((_, detections),) = ms.to_stonesoup([flat], TIMES)
    assert np.array_equal(detections.pop().measurement_model.matrix(), np.eye(4)[::2])


@pytest.mark.parametrize(
    ("times", "options", "error", "message"),
    [
        (TIMES[:1], {}, ValueError, "result 1 has no time"),
        (TIMES[::-1], {}, ValueError, "in order"),
        ([0.0, 1.0], {}, TypeError, "time 0 must be a datetime"),
        (TIMES[0], {}, TypeError, "even for one frame"),
        (TIMES, {"mapping": (0, 2)}, ValueError, "3 different indices"),
        (TIMES, {"mapping": (0, 3, 6)}, ValueError, "below ndim_state"),
        (TIMES, {"ndim_state": 9}, ValueError, "needs mapping"),
    ],
)
def test_misuse_is_refused(found, times, options, error, message):
    with pytest.raises(error, match=message):
        list(ms.to_stonesoup([found, found], times, **options))


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "stonesoup", None)
    with pytest.raises(ModuleNotFoundError, match=r"multistatic\[stonesoup\]"):
        ms.to_stonesoup([], [])
