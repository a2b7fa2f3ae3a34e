"""Tables of time. Each function yields its header, then its rows."""

from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import product
from time import perf_counter

import numpy as np

import multistatic as ms
from multistatic import _core

from . import problems
from .numpy_method import NumpyMethod
from .timing import in_new_process, least_seconds, seconds

CASES = (1, 2)
SNR_DB = 10
# How far each target moves, in wavelengths, between the frame that starts a fit and the next.
MOVE = 20
# The method, the samples' type, and whether the frame before is the start.
MODES = {
    "jevd, complex128": ("jevd", np.complex128, False),
    "jevd, complex64": ("jevd", np.complex64, False),
    "ml": ("ml", np.complex128, False),
    "ml, warm": ("ml", np.complex128, True),
}


def jobs(case, mode, scenes):
    """Yield (locator, cubes, start, frame) for each scene. All modes get the same frames."""
    method, dtype, warm = MODES[mode]
    scenario = ms.Scenario.paper(case)
    locator = ms.Locator(scenario.radar, targets=scenario.count, method=method)
    for seed in range(scenes):
        rng = np.random.default_rng(seed)
        frame, start = ms.simulate(scenario, snr_db=SNR_DB, seed=rng), None
        if warm:
            moves = rng.standard_normal(frame.positions.shape)
            moves *= MOVE / np.linalg.norm(moves, axis=1, keepdims=True)
            before = replace(scenario, targets=frame.positions - moves)
            start = locator(ms.simulate(before, snr_db=SNR_DB, seed=rng).cubes)
        yield locator, [cube.astype(dtype) for cube in frame.cubes], start, frame


def ratios(options):
    """The whole Python call at 10 dB, count given. Ratios are medians of bests of three."""
    yield "Case", "Method", "x NumPy", "Median, ms", "99th percentile, ms", "Median error"
    for case, mode in product(CASES, MODES):
        scenario = ms.Scenario.paper(case)
        yardstick = NumpyMethod(scenario.radar, scenario.count)
        times, errors = [], []
        for locator, cubes, start, frame in jobs(case, mode, options.scenes):
            calls = partial(yardstick, frame.cubes), partial(locator, cubes, start=start)
            times.append([[seconds(call, perf_counter) for call in calls] for _ in range(3)])
            errors.append(ms.metrics.position_errors(calls[1]().positions, frame.positions))
        theirs, ours = np.transpose(times)
        figures = np.median(theirs.min(0) / ours.min(0)), *np.percentile(1e3 * ours, [50, 99])
        yield str(case), mode, *(f"{x:.2f}" for x in figures), f"{np.median(errors):.1f}"


def stages(options):
    """Mean milliseconds a frame in each stage of the core."""
    yield "Method", "Stage", *(f"Case {case}" for case in CASES)
    for mode in MODES:
        totals = {case: Counter() for case in CASES}
        for case in CASES:
            for locator, cubes, start, _ in jobs(case, mode, options.scenes):
                places = None if start is None else start.positions
                totals[case].update(locator._pipeline.profile(cubes, places))
        for stage, _ in sum(totals.values(), Counter()).most_common():
            means = (1e3 * total[stage] / options.scenes for total in totals.values())
            yield mode, stage, *(f"{mean:.3f}" for mean in means)


def median_seconds(case, mode, scenes):
    calls = [
        partial(locator, cubes, start=start)
        for locator, cubes, start, _ in jobs(case, mode, scenes)
    ]
    return np.median(least_seconds(calls, 3, perf_counter))


def levels(options):
    """Median milliseconds a frame on each installed level that this processor runs."""
    names = _core.instruction_sets()
    yield "Case", "Method", *names
    for case, mode in product(CASES, MODES):
        measure = partial(in_new_process, median_seconds, case, mode, min(options.scenes, 20))
        yield str(case), mode, *(f"{1e3 * measure(MULTISTATIC_ISA=name):.2f}" for name in names)


def threads(options):
    """Frames a second from `Locator.map`, best of five."""
    yield "Case", "Method", "One thread", "Two threads", "Ratio", "Identical results"
    for case, mode in product(CASES, ("jevd, complex128", "ml")):
        locators, frames, *_ = zip(*jobs(case, mode, options.scenes), strict=True)

        def locate_all(threads, locator=locators[0], frames=frames):
            return [found.positions for found in locator.map(frames, threads=threads)]

        calls = [partial(locate_all, count) for count in (1, 2)]
        one, two = len(frames) / least_seconds(calls, 5, perf_counter)
        same = "yes" if np.array_equal(locate_all(1), locate_all(2)) else "NO"
        yield str(case), mode, f"{one:.0f}", f"{two:.0f}", f"{two / one:.2f}", same


def scaling(options):
    """The time for ten times one size, over the time before: median of five scenes at 10 dB."""
    yield "Size", "jevd", "ml"

    def ratio(method, name, size, seed):
        calls = []
        for value in (size, 10 * size):
            scenario = replace(problems.scenario(**{name: value}), transmitter=transmitter)
            frame = ms.simulate(scenario, snr_db=SNR_DB, seed=seed)
            locator = ms.Locator(scenario.radar, targets=scenario.count, method=method)
            calls.append(partial(locator, frame.cubes))
        small, large = least_seconds(calls, 5, perf_counter)
        return large / small

    transmitter = ms.Scenario.paper(1).transmitter
    steps = [
        ("pulses", "K", 15),
        ("pulses", "K", 60),
        ("pulses", "K", 150),
        ("samples", "T", 64),
        ("samples", "T", 144),
        ("samples", "T", 410),
        ("receivers", "M", 3),
    ]
    for label, name, size in steps:
        medians = (
            np.median([ratio(method, name, size, seed) for seed in range(5)])
            for method in ("jevd", "ml")
        )
        yield f"{size} to {10 * size} {label}", *(f"{median:.1f}" for median in medians)
