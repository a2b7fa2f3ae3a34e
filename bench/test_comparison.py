"""The package beside NumPy and TensorLy, on the same frames in the same run."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import multistatic as ms

from .numpy_method import NumpyMethod
from .timing import CLOCK, least_seconds

FRAMES = 5
# In wavelengths. The bound is near 10, and a guess within the region is off by thousands.
LARGEST_MEDIAN_ERROR = 100


def package(method, scenario):
    locator = ms.Locator(scenario.radar, targets=scenario.count, method=method)
    return lambda cubes: locator(cubes).positions


def numpy_method(scenario):
    return NumpyMethod(scenario.radar, scenario.count)


def tensorly_als(scenario):
    """CP-ALS on each cube alone; the waveforms pair the terms across receivers."""
    parafac = pytest.importorskip("tensorly.decomposition").parafac
    geometry = numpy_method(scenario)

    def locate(cubes):
        factors = [
            parafac(cube, scenario.count, tol=1e-6, normalize_factors=True, random_state=0).factors
            for cube in cubes
        ]
        likeness = [abs(factors[0][1].conj().T @ waveforms) for _, waveforms, _ in factors]
        orders = [linear_sum_assignment(each, maximize=True)[1] for each in likeness]
        responses = [each[0].T[order] for each, order in zip(factors, orders, strict=True)]
        return geometry.positions(np.array(responses))

    return locate


METHODS = {
    "NumPy": numpy_method,
    "jevd": partial(package, "jevd"),
    "ml": partial(package, "ml"),
    "TensorLy": tensorly_als,
}


def prepare(name, case):
    """A call that locates the case's frames, and the median error of what it returns."""
    # At this transmit spacing every method should find most targets, so answers can be checked.
    scenario = ms.Scenario.paper(case, transmit_spacing=4)
    frames = [ms.simulate(scenario, snr_db=10, seed=seed) for seed in range(FRAMES)]
    locate = METHODS[name](scenario)

    def median_error(found):
        truths = (frame.positions for frame in frames)
        return np.median(list(map(ms.metrics.position_errors, found, truths)))

    return lambda: [locate(frame.cubes) for frame in frames], median_error


pytestmark = [
    pytest.mark.parametrize("case", [1, 2], ids="Case {}".format),
    pytest.mark.filterwarnings("ignore:Trying to compute SVD"),  # TensorLy, when R exceeds I
]


@pytest.mark.benchmark(timer=CLOCK)
@pytest.mark.parametrize("name", METHODS)
def test_time(benchmark, case, name):
    call, median_error = prepare(name, case)
    benchmark.group = f"{FRAMES} frames of Case {case}"
    assert median_error(benchmark.pedantic(call, rounds=3)) < LARGEST_MEDIAN_ERROR


def test_ratios(case, tables):
    calls, errors = zip(*(prepare(name, case) for name in METHODS), strict=True)
    times = dict(zip(METHODS, least_seconds(calls, 3), strict=True))
    for name, call, median_error in zip(METHODS, calls, errors, strict=True):
        tables["speed at 10 dB, transmit spacing 4 wavelengths, one thread"].append(
            f"Case {case}  {name:<9}{1e3 * times[name] / FRAMES:8.2f} ms"
            f"{times['NumPy'] / times[name]:8.2f} x NumPy"
            f"{times['TensorLy'] / times[name]:8.1f} x TensorLy"
            f"   median error {median_error(call()):.1f} wavelengths"
        )
    assert times["jevd"] < min(times["NumPy"], times["TensorLy"])
