"""The comparison methods are exact where their conditions hold, and fair in noise."""

import sys
from itertools import combinations_with_replacement

import numpy as np
import pytest

import multistatic as ms
from multistatic import study
from multistatic.study._minors import _gram_of_minors

RIVALS = ["mhr-sd", "cpd-nls"]


def errors(scenario, method, scale=1.0, **options):
    frame = ms.simulate(scenario, **options)
    cubes = [scale * cube for cube in frame.cubes]
    found = study.locate(cubes, scenario.radar, targets=scenario.count, method=method)
    return ms.metrics.position_errors(found.positions, frame.positions)


def planar(arrays, *, targets=3, samples=12, pulses=(5, 7), gains=False):
    """Two turned receivers, in two dimensions."""
    rng = np.random.default_rng(0)
    receivers = [
        ms.Receiver(
            np.outer(x, (1, 0)),
            (site, 0),
            boresight=azimuth,
            gains=np.exp(rng.normal(size=len(x)) * (0.3 + 1j)) if gains else None,
        )
        for x, site, azimuth in zip(arrays, (-4000, 4000), (70, 100), strict=True)
    ]
    return ms.Scenario(
        ms.Radar(receivers, wavelength=1.0),
        ms.Transmitter(np.outer(np.arange(8), (2, 0)), (0, -500)),
        samples=samples,
        pulses=pulses,
        targets=targets,
        region=[(-3000, 3000), (3000, 8000)],
    )


UNIFORM = [0.5 * np.arange(6), 0.5 * np.arange(8)]
IRREGULAR = [np.array([0, 0.41, 1.03, 1.36, 2.17, 2.64])] * 2


@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.parametrize("spacing", [0.5, 4])
@pytest.mark.parametrize("case", [1, 2])
def test_the_paper_cases_are_exact(case, spacing, method):
    scenario = ms.Scenario.paper(case, transmit_spacing=spacing)
    assert max(errors(scenario, method, seed=seed).max() for seed in range(3)) < 1e-4


@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.parametrize("targets", [1, 2, 5])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_other_arrays_with_poses_and_gains_are_exact(method, targets, scale):
    scenario = planar(UNIFORM, targets=targets, samples=100, gains=True)
    assert errors(scenario, method, scale, seed=1).max() < 1e-4


def test_only_sd_needs_a_shift_invariance_and_enough_samples():
    for scenario, words in (planar(IRREGULAR), "shift"), (planar(UNIFORM, samples=2), "samples"):
        assert errors(scenario, "cpd-nls", seed=0).max() < 1e-2
        with pytest.raises(ValueError, match=words):
            errors(scenario, "mhr-sd", seed=0)
    with pytest.raises(ValueError, match="too few"):
        errors(planar([0.5 * np.arange(3)] * 2, targets=5, pulses=1), "mhr-sd", seed=0)


@pytest.mark.parametrize("method", [*RIVALS, "cp-als"])
def test_in_noise_none_is_a_straw_man(method):
    if method == "cp-als":
        pytest.importorskip("tensorly")
    scenario = ms.Scenario.paper(1, transmit_spacing=4)
    mine, published = (
        np.median([errors(scenario, name, snr_db=5, seed=seed) for seed in range(5)])
        for name in (method, "jevd")
    )
    assert mine < 1.5 * published


def test_the_gram_matrix_of_minors_is_that_of_the_minors_written_out():
    rng = np.random.default_rng(0)
    tensors = [rng.normal(size=(*shape, 4, 2)) @ [1, 1j] for shape in ((2, 5), (4, 3))]

    def minors(x, y):
        products = np.einsum("ik,jl->ijkl", x, y) + np.einsum("ik,jl->ijkl", y, x)
        return (products - products.swapaxes(2, 3)).ravel()

    pairs = list(combinations_with_replacement(range(4), 2))
    rows = np.hstack([[minors(x[..., s], x[..., t]) for s, t in pairs] for x in tensors])
    np.testing.assert_allclose(4 * _gram_of_minors(tensors), rows.conj() @ rows.T, atol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(lambda x: x * np.nan, "NaN"), (lambda x: x[1:], "sensors"), (lambda x: 0 * x, "zero")],
)
def test_bad_cubes_are_named(spoil, words):
    scenario = planar(UNIFORM)
    first, second = ms.simulate(scenario, seed=0).cubes
    with pytest.raises(ValueError, match=f"receiver 1.*{words}"):
        study.locate([first, spoil(second)], scenario.radar, targets=3, method="cpd-nls")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorly.decomposition", None)
    with pytest.raises(ImportError, match=r"multistatic\[tensorly\]"):
        errors(planar(UNIFORM), "cp-als", seed=0)
