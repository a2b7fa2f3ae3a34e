"""Timing that holds up on a busy machine."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import numpy as np

# The thread's processor time leaves out the time that other programs take.
CLOCK = time.thread_time


def seconds(call, clock=CLOCK):
    start = clock()
    call()
    return clock() - start


def least_seconds(calls, rounds, clock=CLOCK):
    """Each call's best time. The calls take turns, so that a slow spell falls on all alike."""
    return np.min([[seconds(call, clock) for call in calls] for _ in range(rounds)], axis=0)


def in_new_process(function, *arguments, **environment):
    """Call `function` in a fresh interpreter, with more environment variables."""
    context = multiprocessing.get_context("spawn")
    with patch.dict(os.environ, environment), ProcessPoolExecutor(1, context) as pool:
        return pool.submit(function, *arguments).result()
