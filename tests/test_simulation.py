"""Scenarios, and the conventions of simulated frames."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import multistatic as ms

CASE = ms.Scenario.paper(1)


@pytest.mark.parametrize(
    ("case", "elements", "pulses", "count"), [(1, 16, 15, 10), (2, 49, 20, 25)]
)
def test_paper_cases(case, elements, pulses, count):
    scenario = ms.Scenario.paper(case, transmit_spacing=4)
    frame = ms.simulate(scenario, seed=0)
    assert np.shape(frame.cubes) == (3, 13, 64, pulses)
    assert frame.transmitted.shape == (64, elements)
    assert scenario.transmitter.sensors[1].tolist() == [0, 4, 0]
    assert frame.positions.shape == (count, 3)
    assert (abs(frame.positions - (0, 0, 6000)) <= (7000, 7000, 2000)).all()


def test_cubes_are_the_sum_of_the_true_factors():
    frame = ms.simulate(replace(CASE, pulses=(1, 2, 3)), seed=0)
    for cube, a, c in zip(frame.cubes, frame.responses, frame.reflectivities, strict=True):
        assert np.allclose(cube, np.einsum("ir,tr,kr->itk", a, frame.waveforms, c))


@pytest.mark.parametrize(("wavefront", "lead"), [("plane", 3 * 0.6), ("spherical", 5 - 4)])
def test_sensor_nearer_the_target_leads_in_phase(wavefront, lead):
    """The second sensor lies at (3, 0) from the site, and the target at (3, 4)."""
    receiver = ms.Receiver([(0, 0), (0, 3), (1, 1)], (10, 20), boresight=0, gains=(1, 2j, 1))
    radar = ms.Radar([receiver], wavelength=7.0, wavefront=wavefront)
    source = ms.Transmitter([(0, 0), (3, 0)], (10, 20))
    scenario = ms.Scenario(radar, source, samples=2, pulses=1, targets=[(13, 24)])
    frame = ms.simulate(scenario, transmitted=np.eye(2))
    cube, phase = frame.cubes[0][..., 0], np.exp(2j * np.pi * lead / 7)
    assert cube[1] / cube[0] == pytest.approx([2j * phase] * 2)
    assert cube[:, 1] / cube[:, 0] == pytest.approx([phase] * 3)


@pytest.mark.parametrize("snr_db", [-6, 20])
def test_snr_is_signal_energy_over_noise_energy(snr_db):
    clean, noisy = ms.simulate(CASE, seed=3), ms.simulate(CASE, snr_db=snr_db, seed=3)
    noise = np.subtract(noisy.cubes, clean.cubes)
    ratio = np.linalg.norm(clean.cubes) / np.linalg.norm(noise)
    assert 20 * np.log10(ratio) == pytest.approx(snr_db, abs=0.1)
    assert noise.var(axis=(1, 2, 3)) == pytest.approx(noisy.noise, rel=0.04)
    assert abs(np.mean(noise**2)) < 0.03 * noise.var()


def test_no_targets_gives_noise_alone():
    frame = ms.simulate(replace(CASE, targets=0, region=None), snr_db=10, seed=0)
    assert np.var(frame.cubes) == pytest.approx(0.1, rel=0.03)


def test_seed_fixes_the_frame():
    def cubes(seed):
        return ms.simulate(CASE, snr_db=0, seed=seed).cubes

    assert np.array_equal(cubes(5), cubes(np.random.default_rng(5)))
    assert not np.array_equal(cubes(5), cubes(6))
    assert not np.array_equal(cubes(None), cubes(None))


def test_powers_and_fluctuation():
    scenario = replace(CASE, targets=2, samples=1, pulses=4000)
    c = ms.simulate(scenario, seed=0, powers=(1, 100)).reflectivities[0]
    assert c.var(0) == pytest.approx([1, 100], rel=0.06)
    assert not np.ptp(abs(ms.simulate(scenario, fluctuating=False).reflectivities[0]), 0).any()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"radar": None}, TypeError, "must be a Radar"),
        ({"transmitter": ms.Transmitter([(0, 0)], (0, 0))}, ValueError, "needs 3 coordinates"),
        ({"samples": 0}, ValueError, "samples is 0"),
        ({"samples": 10**9}, ValueError, "values in a frame"),
        ({"pulses": (1, 2)}, ValueError, "one for each receiver"),
        ({"pulses": 1.5}, TypeError, "whole number"),
        ({"targets": -1}, ValueError, "targets is -1"),
        ({"targets": 257}, ValueError, "to 256"),
        ({"targets": (1, 2, 3)}, ValueError, r"shape \(count, 3\)"),
        ({"region": None}, ValueError, "give region"),
        ({"region": CASE.region[::-1]}, ValueError, "lowest corner"),
    ],
)
def test_bad_scenario_is_refused(change, error, message):
    with pytest.raises(error, match=message):
        replace(CASE, **change)


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (replace(CASE, targets=[(0, 0, -1)]), {}, "behind receiver 0"),
        (replace(CASE, targets=[(0, 8000, 0)]), {}, "own position"),
        (CASE, {"snr_db": np.nan}, "NaN"),
        (CASE, {"snr_db": -np.inf}, "snr_db is -inf"),
        (CASE, {"seed": -1}, "seed is -1"),
        (CASE, {"powers": (1, 2)}, "10 positive numbers"),
    ],
)
def test_bad_simulation_is_refused(scenario, options, message):
    with pytest.raises(ValueError, match=message):
        ms.simulate(scenario, **options)


def test_frame_reads_well_and_pickles():
    frame = ms.simulate(replace(CASE, pulses=(1, 2, 3)), seed=0)
    copy = pickle.loads(pickle.dumps(frame))
    assert np.array_equal(copy.cubes[2], frame.cubes[2])
    assert (
        repr(copy) == "<Frame: 10 targets in cubes of shape (13, 64, 1), (13, 64, 2), (13, 64, 3)>"
    )
    assert "10 targets, 3 receivers, 16 transmit elements" in repr(copy.scenario)
