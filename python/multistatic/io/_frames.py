"""Turns a variable with named axes into complex frames."""

import math
from typing import Any

import numpy as np

from ._axes import CUBE, Axes, sizes
from ._variables import Array, Variable, along, pair_fields, reading


class Frames:
    """The frames of one variable, each (channel, sample, pulse).

    Where frames are interleaved in the file, as many as fit in `budget` bytes are read at once.
    """

    def __init__(self, variable: Variable, axes: Axes, budget: int) -> None:
        self.variable, self.axes = variable, axes
        self.sizes = sizes(variable, axes)
        self._axis = axes.index("frame") if self.sizes["frame"] > 1 else None
        self._batch = 1
        if self._axis is not None:
            each = math.prod(variable.shape) // self.sizes["frame"] * variable.dtype.itemsize
            self._batch = max(1, min(variable.batch(self._axis), budget // each))
        self._held: tuple[int, Array] | None = None

    def __getitem__(self, index: int) -> Array:
        with reading(self.variable.path):
            values = self._values(index)
        names = [*self.axes, *(name for name in self.sizes if name not in self.axes)]
        values = values.reshape([1 if name == "frame" else self.sizes[name] for name in names])
        values = values.transpose([names.index(n) for n in ("iq", "frame", "receiver", *CUBE)])
        return _complex(values).reshape(-1, self.sizes["sample"], self.sizes["pulse"])

    def _values(self, index: int) -> Array:
        if self._batch == 1:
            return self.variable.read(self._axis, index, index + 1)
        start = index - index % self._batch
        if self._held is None or self._held[0] != start:
            self._held = None  # frees the last batch before the next is read
            stop = min(start + self._batch, self.sizes["frame"])
            self._held = start, self.variable.read(self._axis, start, stop)
        return self._held[1][along(self._axis, index - start, index - start + 1)]


def zero_level(dtype: np.dtype[Any]) -> int:
    """Unsigned samples are offset binary: zero is the middle of their range."""
    fields = pair_fields(dtype)
    part = dtype[fields[0]] if fields else dtype
    return 1 << (8 * part.itemsize - 1) if part.kind == "u" else 0


def _complex(values: Array) -> Array:
    """A new array without the first axis, which has I and Q if the type does not.

    It has single precision only if the file has.
    """
    if fields := pair_fields(values.dtype):
        real, imaginary = (values[0][field] for field in fields)
    else:
        real, imaginary = values if len(values) == 2 else (values[0].real, values[0].imag)
    single = real.dtype.kind == "f" and real.dtype.itemsize <= 4
    result = np.empty(real.shape, np.complex64 if single else np.complex128)
    with np.errstate(invalid="ignore"):  # a NaN is for the locator to report
        result.real, result.imag = real, imaginary
    if zero := zero_level(values.dtype):
        result -= zero * (1 + 1j)
    return result
