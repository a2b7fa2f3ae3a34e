"""SigMF recordings and collections: streams of samples, which must be cut into pulses and frames.

The `sigmf` package reads the metadata and finds the samples. Its own reading of them would narrow
cf64 and ci32 to single precision, so they are read raw.
"""

import warnings
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._axes import Axes
from ._formats import check_file
from ._variables import Packed, Refusal, check_count, reading

AXES: Axes = ("frame", "pulse", "sample", "sensor")

_SUFFIXES = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf-collection")
_SAMPLES_ADVICE = "give the samples in one pulse with samples= or --samples"


@dataclass(eq=False)
class Stream(Packed):
    """It has the shape (time, channel) until it is cut."""

    segment = 0  # the length of the capture segments, if there are several of one length

    def cut(self, samples: int | None, pulses: int | None, usual: tuple[int, int] | None) -> None:
        """Give it the shape of `AXES`. `usual` are the samples and pulses of a scene."""
        length, channels = self.shape
        if not samples:
            samples = usual[0] if usual and self.segment % usual[0] == 0 else self.segment
        with reading(self.path):
            if not samples:
                raise Refusal(f"it does not mark where pulses begin; {_SAMPLES_ADVICE}")
            if length % samples or self.segment % samples or not length:
                raise Refusal(
                    f"its runs of {self.segment or length} samples are no whole number of pulses "
                    f"of {samples}; it is truncated, or else {_SAMPLES_ADVICE}"
                )
            total = length // samples
            if not pulses and self.segment > samples:
                pulses = self.segment // samples
            elif not pulses:
                pulses = usual[1] if usual and total % usual[1] == 0 else total
            if pulses > total:
                raise Refusal(f"it has only {total} pulses; ask for no more in a frame")
        if total % pulses:
            warnings.warn(
                f"{self.path}: its last {total % pulses} pulses fill no frame and are left out",
                stacklevel=4,
            )
        self.shape = (total // pulses, pulses, samples, channels)


def is_sigmf(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES or ".sigmf" in path.suffixes[-2:]


def open_sigmf(path: Path, stack: ExitStack) -> list[Stream]:
    """The recording, or those of a collection."""
    check_file(path)
    try:
        from sigmf import sigmffile
    except ImportError:
        raise ImportError(f"reading {path} needs: pip install 'multistatic[sigmf]'") from None
    with reading(path), warnings.catch_warnings():
        # The package only warns of a recording that ends before its metadata say.
        warnings.filterwarnings("error", ".*(integer number of samples|ends before)")
        if path.suffix.lower() not in _SUFFIXES:
            raise Refusal("a compressed archive cannot be read frame by frame; unpack it first")
        if path.suffix == ".sigmf-data" and not path.with_suffix(".sigmf-meta").exists():
            raise Refusal("its .sigmf-meta file is missing; put that beside it")
        recording = sigmffile.fromfile(path, skip_checksum=path.suffix != ".sigmf")
        if not isinstance(recording, sigmffile.SigMFCollection):
            return [_stream(path, recording, stack)]
        names = recording.get_stream_names()
        check_count(len(names))
        if not names:
            raise Refusal("the collection lists no recordings")
        members = [path.parent / sigmffile.get_sigmf_filenames(n)["meta_fn"] for n in names]
    return [stream for member in members for stream in open_sigmf(member, stack)]


def _stream(path: Path, recording: Any, stack: ExitStack) -> Stream:
    from sigmf.sigmffile import dtype_info

    field, segments = recording.get_global_field, recording.get_captures()
    if recording.data_file is None:
        raise Refusal("its .sigmf-data file is missing; put that beside it")
    kind = dtype_info(field("core:datatype"))
    if not kind["is_complex"]:
        raise Refusal(
            f"it holds real samples ({field('core:datatype')}), but directions need I/Q; record "
            "complex ones"
        )
    if any(segment.get("core:header_bytes") for segment in segments[1:]):
        raise Refusal("it has headers between its samples; convert it to a conforming dataset")
    if field("core:sha512") and path.suffix != ".sigmf":  # an archive was checked as it was opened
        recording.calculate_hash()
    shape = int(recording.sample_count), int(field("core:num_channels", 1))
    data = Path(recording.data_file)
    pair = np.dtype([("real", kind["component_dtype"]), ("imag", kind["component_dtype"])])
    file = stack.enter_context(data.open("rb"))
    stream = Stream(path, "", shape, pair, file, recording.data_offset, data.stat().st_size)
    starts = [segment["core:sample_start"] - field("core:offset", 0) for segment in segments]
    if starts and starts[-1] >= shape[0]:
        raise Refusal("it is truncated: its data end before its last segment; copy it again")
    steps = set(np.diff([*starts, shape[0]]).tolist())
    if len(starts) > 1 and len(steps) == 1 and starts[0] == 0:
        stream.segment = steps.pop()
    return stream
