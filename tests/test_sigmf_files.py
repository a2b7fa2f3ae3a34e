"""SigMF recordings and collections, written by the sigmf package."""

import sys

import numpy as np
import pytest
from sigmf import SigMFCollection, SigMFFile

import multistatic as ms

LINE = ms.arrays.uniform_linear(3, 0.5)
RADAR = ms.Radar(
    [ms.Receiver(LINE, (0, 0), name="west"), ms.Receiver(LINE, (90, 0), name="east")], wavelength=1
)
# frame, channel, sample, pulse
VALUES = np.random.default_rng(0).normal(size=(2, 6, 8, 4, 2)) @ [1, 1j]


def record(stem, values, datatype="cf64_le", dtype="<f8", segment=None):
    stream = values.transpose(0, 3, 2, 1)
    data = stem.with_suffix(".sigmf-data")
    np.stack([stream.real, stream.imag], axis=-1).astype(dtype).tofile(data)
    fields = {"core:datatype": datatype, "core:num_channels": values.shape[1]}
    recording = SigMFFile(data_file=data, global_info=fields)
    for start in range(0, recording.sample_count, segment or recording.sample_count):
        recording.add_capture(start)
    recording.tofile(stem.with_suffix(".sigmf-meta"))
    return stem.with_suffix(".sigmf-meta"), recording


def collect(folder, paths):
    SigMFCollection([path.name for path in paths], base_path=folder).tofile(folder / "all")
    return folder / "all.sigmf-collection"


def read(path, radar=RADAR, **options):
    with ms.read_capture(path, radar, **options) as capture:
        return np.array([np.concatenate(cubes) for cubes in capture])


def test_cf64_keeps_every_bit_from_each_kind_of_file(tmp_path):
    meta, recording = record(tmp_path / "run", VALUES)
    recording.archive(tmp_path / "packed.sigmf")
    for path in meta, meta.with_suffix(".sigmf-data"), tmp_path / "packed.sigmf":
        np.testing.assert_array_equal(read(path, samples=8, pulses=4), VALUES)


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "zero"),
    [
        ("ci16_be", ">i2", 1e3, 0),
        ("ci32_le", "<i4", 1e8, 0),
        ("cu8", "u1", 20, 128),
        ("cf32_le", "<f4", 9, 0),
    ],
)
def test_sample_types(tmp_path, datatype, dtype, scale, zero):
    values = (scale * VALUES).round()
    meta, _ = record(tmp_path / "run", values + zero * (1 + 1j), datatype, dtype)
    np.testing.assert_array_equal(read(meta, samples=8, pulses=4), values)


def test_a_recording_for_each_receiver_is_matched_by_name(tmp_path):
    paths = [
        record(tmp_path / "east", VALUES[:, 3:])[0],
        record(tmp_path / "west", VALUES[:, :3])[0],
    ]
    for path in paths, collect(tmp_path, paths):
        np.testing.assert_array_equal(read(path, samples=8, pulses=4), VALUES)


def test_a_recording_for_each_sensor(tmp_path):
    paths = [record(tmp_path / f"ch{n + 7}", VALUES[:, [n]])[0] for n in range(6)]
    np.testing.assert_array_equal(
        read(collect(tmp_path, sorted(paths)), samples=8, pulses=4), VALUES
    )


def test_segments_or_a_scene_cut_the_stream(tmp_path):
    by_pulse, _ = record(tmp_path / "pulses", VALUES, segment=8)
    np.testing.assert_array_equal(read(by_pulse), [np.concatenate(VALUES, axis=-1)])
    by_frame, _ = record(tmp_path / "frames", VALUES, segment=32)
    np.testing.assert_array_equal(read(by_frame, samples=8), VALUES)
    whole, _ = record(tmp_path / "whole", VALUES)
    scenario = ms.Scenario(RADAR, ms.Transmitter(LINE, (0, 0)), samples=8, pulses=4, targets=0)
    np.testing.assert_array_equal(read(whole, scenario), VALUES)
    with pytest.raises(ValueError, match=r"where pulses begin.*--samples"):
        read(whole)
    with pytest.raises(ValueError, match="no whole number of pulses"):
        read(whole, samples=7)
    with pytest.warns(UserWarning, match="last 2 pulses"):
        assert read(whole, samples=8, pulses=3).shape == (2, 6, 8, 3)


def test_bad_recordings_get_one_line(tmp_path):
    with pytest.raises(ValueError, match=r"real samples \(rf64_le\)"):
        read(record(tmp_path / "real", VALUES, "rf64_le")[0], samples=8)
    with pytest.raises(ValueError, match="5 channels for receivers of 3, 3 sensors"):
        read(record(tmp_path / "few", VALUES[:, :5])[0], samples=8)
    meta, _ = record(tmp_path / "run", VALUES)
    data = meta.with_suffix(".sigmf-data")
    whole = data.read_bytes()
    for length in len(whole) // 2, 17, 0:
        data.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated or damaged"):
            read(meta, samples=8)
    data.unlink()
    with pytest.raises(ValueError, match="sigmf-data file is missing"):
        read(meta, samples=8)


def test_without_the_extra_the_message_names_it(tmp_path, monkeypatch):
    meta, _ = record(tmp_path / "run", VALUES)
    monkeypatch.setitem(sys.modules, "sigmf", None)
    with pytest.raises(ImportError, match=r"multistatic\[sigmf\]"):
        read(meta)
