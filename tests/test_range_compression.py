"""Wideband scenes: true delays and Doppler shifts, and the range compression that undoes them."""

from dataclasses import replace

import numpy as np
import pytest

import multistatic as ms

PAPER = ms.Scenario.paper(1)
RADAR = ms.Radar(PAPER.radar.receivers, wavelength=1.0, speed=1e9)
SCENE = replace(PAPER, radar=RADAR, targets=4, pulses=8)
RATE = 4e5  # one sample is 2,500 wavelengths of path
LINE = ms.Radar([ms.Receiver(ms.arrays.uniform_linear(2, 0.5), (0, 0))], wavelength=1, speed=1e3)


def gaussian(seed, *shape):
    rng = np.random.default_rng(seed)
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def squared_distances(found, frame):
    """Of each true target from its estimate, in standard deviations."""
    mine, true = ms.metrics.match(found.positions, frame.positions)
    errors = found.positions[mine] - frame.positions[true]
    return np.einsum("ri,rij,rj->r", errors, np.linalg.inv(found.covariances[mine]), errors)


def rank_one_share(cubes):
    """How much of the energy one waveform explains at all receivers."""
    rows = np.hstack([cube.swapaxes(0, 1).reshape(cube.shape[1], -1) for cube in cubes])
    energies = np.linalg.svd(rows, compute_uv=False) ** 2
    return energies[0] / energies.sum()


@pytest.mark.parametrize(
    ("samples", "slots", "misfit"), [(700, 1, 0.3), (32, 16, 0.3), (200, 4, 0.25)]
)
def test_wideband_scene_fails_raw_and_is_located_after_compression(samples, slots, misfit):
    frame = ms.simulate(
        replace(SCENE, samples=samples),
        snr_db=10,
        seed=1,
        sample_rate=RATE,
        slots=slots,
        velocities=np.random.default_rng(0).uniform(-8, 8, (4, 3)),
        pulse_interval=1e-3,
    )
    raw = ms.locate(frame.cubes, RADAR, targets=4, effort=300)
    assert raw.status is not ms.Status.CONVERGED
    assert "does not fit" in raw.message
    assert raw.misfit.max() > misfit

    found = ms.locate(ms.compress_range(frame.cubes, RADAR, frame.transmitted, slots=slots), RADAR)
    assert found.status is ms.Status.CONVERGED
    assert found.reliable.tolist() == [True] * 4
    assert ms.metrics.position_errors(found.positions, frame.positions).max() < 30
    assert squared_distances(found, frame).max() < 20
    assert found.noise == pytest.approx(frame.noise, rel=0.05)


def test_error_bars_hold_after_least_squares():
    scene, codes, distances = replace(SCENE, samples=500, pulses=4), gaussian(0, 500, 16), []
    for seed in range(40):
        frame = ms.simulate(scene, snr_db=10, seed=seed, sample_rate=RATE, transmitted=codes)
        found = ms.locate(ms.compress_range(frame.cubes, RADAR, codes), RADAR, targets=4)
        distances.extend(squared_distances(found, frame))
    assert 0.88 < np.mean(np.less(distances, 7.81)) < 0.995


@pytest.mark.parametrize("samples", [None, 700])
def test_one_target_has_rank_one_even_if_the_record_cuts_its_echo(samples):
    scene = replace(SCENE, samples=800, targets=1, pulses=(2, 3, 4))
    frame = ms.simulate(scene, seed=0, sample_rate=RATE)
    start = np.floor(frame.delays[:, 0]).astype(int) - 3
    cubes = [cube[:, :samples] for cube in frame.cubes]
    cubes = ms.compress_range(cubes, RADAR, frame.transmitted, start=start, bins=8)
    assert [cube.shape for cube in cubes] == [(13, 16, 16), (13, 16, 24), (13, 16, 32)]
    assert rank_one_share(frame.cubes) < 0.9
    assert rank_one_share(cubes) == pytest.approx(1, abs=1e-12)


def test_slots_of_a_moving_target_are_aligned():
    scene = replace(SCENE, samples=16, targets=1)
    motion = {"velocities": [(15, -8, 0)], "pulse_interval": 1e-3}
    frame = ms.simulate(scene, seed=0, sample_rate=RATE, slots=16, **motion)
    plain, aligned = (
        ms.compress_range(frame.cubes, RADAR, frame.transmitted, slots=16, align=align)
        for align in (False, True)
    )
    assert rank_one_share(plain) < 0.99
    assert rank_one_share(aligned) > 0.9999


@pytest.mark.parametrize("rounds", [1, 2, 5])
def test_fluctuating_or_still_echoes_keep_rank_one(rounds):
    scene = replace(SCENE, samples=16, targets=1, pulses=rounds)
    for jumps in (False, True):
        frame = ms.simulate(scene, seed=0, sample_rate=RATE, slots=16, fluctuating=jumps)
        cubes = ms.compress_range(frame.cubes, RADAR, frame.transmitted, slots=16, align=not jumps)
        assert rank_one_share(cubes) == pytest.approx(1, abs=1e-9)


def test_oversampled_tapered_chirp_leaves_noise_white_and_peaks_at_the_delay():
    time = np.linspace(-1, 1, 200)
    chirp = np.exp(20j * np.pi * time**2 - 8 * time**2)
    bank = ms.compress_range([np.array([np.eye(239, dtype=complex)] * 2)], LINE, chirp)[0]
    bank = bank[0, 0].reshape(239, 40)  # the response to each raw sample
    assert bank.conj().T @ bank == pytest.approx(np.eye(40), abs=1e-12)
    assert abs(np.pad(chirp, (17, 22)) @ bank).argmax() == 17


def test_least_squares_leaves_noise_white_along_channels_and_along_bins():
    codes = gaussian(0, 100, 4) @ (np.eye(4) + 0.15) * [1, 10, 100, 1000]
    bank = ms.compress_range([np.array([np.eye(109, dtype=complex)] * 2)], LINE, codes)[0]
    bank = bank[0].reshape(4, 109, 10)
    assert np.einsum("jng,kng->jk", bank, bank.conj()) / 10 == pytest.approx(np.eye(4), abs=1e-3)
    assert np.einsum("jng,jnh->gh", bank, bank.conj()) / 4 == pytest.approx(np.eye(10), abs=1e-3)


def test_clutter_is_removed_bin_by_bin():
    scene, options = replace(SCENE, samples=16), {"seed": 0, "sample_rate": RATE, "slots": 16}
    still = ms.simulate(scene, **options)
    cubes = ms.compress_range(still.cubes, RADAR, still.transmitted, bins=19, slots=16)
    cleaned = ms.remove_clutter(cubes, RADAR, bins=19)
    assert cleaned[0].shape == (13, 16, 7 * 19)
    assert np.abs(cleaned).max() < 1e-12 * np.abs(cubes).max()
    with pytest.raises(ValueError, match="not whole pulses of 18 bins"):
        ms.remove_clutter(cubes, RADAR, bins=18)


@pytest.mark.parametrize("scale", [0, 1e-30, 1e30])
def test_scale_layout_and_precision_do_not_matter(scale):
    cube, code = gaussian(0, 2, 30, 8), gaussian(1, 20)
    odd = np.asfortranarray(scale * cube, ">c8")
    odd.flags.writeable = False
    (result,) = ms.compress_range([odd], LINE, code * 1e-9, slots=2)
    assert result.dtype == np.complex64
    expected = scale * ms.compress_range([cube], LINE, code, slots=2)[0]
    assert abs(result - expected).max() <= 1e-5 * scale


CODE = gaussian(0, 100)


@pytest.mark.parametrize(
    ("codes", "options", "message"),
    [
        (gaussian(0, 100, 16), {}, "cannot be separated over a gate of 21 bins: that is 336"),
        (gaussian(0, 100, 5), {}, "cannot be separated .* dB of signal-to-noise"),
        (np.c_[CODE, 2j * CODE], {}, "cannot be separated .* copies"),
        (np.c_[np.pad(CODE, (0, 3)), np.pad(CODE, (3, 0))], {}, "cannot be separated .* copies"),
        (np.c_[CODE, 0 * CODE], {}, "code 1 of transmitted is all zeros"),
        (gaussian(0, 4, 100), {}, "cannot be separated"),
        (CODE * np.nan, {}, "NaN"),
        (CODE[:0], {}, "transmitted has shape"),
        (CODE, {"start": 30}, "receiver 0: its 120 samples do not hold a gate"),
        (CODE, {"bins": 121}, "do not hold a gate of 121 bins"),
        (CODE, {"start": -1}, "start is -1"),
        (CODE, {"start": [1, 2]}, "start has 2 values"),
        (CODE, {"slots": 4}, "6 pulses are not whole rounds of 4"),
    ],
)
def test_misuse_is_refused(codes, options, message):
    with pytest.raises(ValueError, match=message):
        ms.compress_range([gaussian(0, 2, 120, 6)], LINE, codes, **options)


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(ValueError, match="over the limit"):
        ms.compress_range([np.ones((2, 9000, 1), complex)], LINE, CODE)
    with pytest.raises(ValueError, match="limit of 4096 rounds"):
        ms.compress_range([np.ones((2, 1, 9000), complex)], LINE, [1], slots=2)


def one_target(samples, pulses):
    """A path of 30 + 50 wavelengths."""
    source = ms.Transmitter([(0, 0)], (30, 10))
    return ms.Scenario(LINE, source, samples=samples, pulses=pulses, targets=[(30, 40)])


@pytest.mark.parametrize("rate", [250, 256, 262])
def test_simulated_delay_is_path_over_speed(rate):
    def pulse(time):
        return np.exp(-(((time - 32) / 8) ** 2) + 0.5j * time)

    frame = ms.simulate(one_target(64, 1), transmitted=pulse(np.arange(64)), sample_rate=rate)
    echo = frame.cubes[0][0, :, 0] / frame.reflectivities[0][0, 0]
    assert frame.delays == pytest.approx(0.08 * rate)
    assert echo == pytest.approx(pulse(np.arange(len(echo)) - 0.08 * rate), abs=0.01)


def test_simulated_doppler_is_the_rate_of_the_bistatic_path():
    motion = {"velocities": [(0, -1)], "pulse_interval": 0.01, "transmitted": np.ones(64)}
    hertz = 1 + 0.8  # closing on the transmitter and on the receiver
    narrow = ms.simulate(one_target(64, 3), **motion).cubes[0][0]
    assert narrow[:, 1] / narrow[:, 0] == pytest.approx(np.exp(2j * np.pi * hertz * 0.01))
    wide = ms.simulate(one_target(64, 3), sample_rate=250, **motion).cubes[0][0]
    assert wide[51, 1] / wide[50, 1] == pytest.approx(np.exp(2j * np.pi * hertz / 250))
    assert wide[50, 2] / wide[50, 1] == pytest.approx(np.exp(2j * np.pi * hertz * 0.01), abs=1e-3)


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (PAPER, {"sample_rate": RATE}, "give the Radar a speed"),
        (SCENE, {"sample_rate": 1e15}, "more than the limit"),
        (SCENE, {"slots": 16}, "give sample_rate"),
        (SCENE, {"slots": 5, "sample_rate": RATE}, "divisor of the 16"),
        (SCENE, {"velocities": np.zeros((4, 3))}, "give pulse_interval"),
        (SCENE, {"velocities": np.zeros(3), "pulse_interval": 1}, r"give \(4, 3\)"),
        (SCENE, {"transmitted": np.ones(64)}, r"give \(64, 16\)"),
    ],
)
def test_bad_simulation_is_refused(scenario, options, message):
    with pytest.raises(ValueError, match=message):
        ms.simulate(scenario, **options)


def test_raw_frame_has_no_bound():
    with pytest.raises(ValueError, match="true delays"):
        ms.position_bound(ms.simulate(SCENE, snr_db=0, sample_rate=RATE))
