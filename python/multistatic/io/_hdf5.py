"""HDF5 files, among them MATLAB's v7.3."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ._matlab import MOST_DEPTH, element_name
from ._variables import Array, Refusal, Variable, along, check_count


@dataclass(eq=False)
class _Dataset(Variable):
    """MATLAB stores the axes in reverse. They are shown here as MATLAB shows them."""

    dataset: Any

    def _stored(self, axis: int) -> int:
        return len(self.shape) - 1 - axis if self.from_matlab else axis

    def check(self) -> None:
        if not self.dataset.id.get_storage_size() and not self.dataset.is_virtual:
            raise Refusal(f"the values of {self.name} were never written; save it again")

    def batch(self, axis: int) -> int:
        if self.dataset.chunks:
            return int(self.dataset.chunks[self._stored(axis)])
        return self.shape[axis] if self._stored(axis) else 1

    def read(self, axis: int | None, start: int, stop: int) -> Array:
        values: Array = self.dataset[
            along(axis if axis is None else self._stored(axis), start, stop)
        ]
        return values.T if self.from_matlab else values


def is_hdf5(path: Path) -> bool:
    return bool(h5py.is_hdf5(path))


def open_hdf5(path: Path, stack: ExitStack, from_matlab: bool) -> list[Variable]:
    file = stack.enter_context(h5py.File(path, "r"))
    variables: list[Variable] = []
    for name, dataset in _matlab_datasets(file) if from_matlab else _datasets(file):
        shape = tuple(dataset.shape or ())
        variable = _Dataset(
            path, name, shape[::-1] if from_matlab else shape, dataset.dtype, dataset
        )
        variable.from_matlab = from_matlab
        variables.append(variable)
    return variables


def _datasets(file: Any) -> list[tuple[str, Any]]:
    found: list[tuple[str, Any]] = []

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            found.append((str(name), item))
            check_count(len(found))

    file.visititems(visit)
    return found


def _matlab_datasets(file: Any) -> Iterator[tuple[str, Any]]:
    """The numeric arrays, also those inside cells and structs."""
    pending = [(name, file[name], 0) for name in file if not name.startswith("#")]
    for name, item, depth in pending:  # it grows as containers are opened
        kind = item.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if depth > MOST_DEPTH or kind in ("char", "logical") or "MATLAB_empty" in item.attrs:
            continue
        if isinstance(item, h5py.Group):
            check_count(len(pending) + len(item))
            pending += [(f"{name}.{field}", item[field], depth + 1) for field in item]
        elif h5py.check_ref_dtype(item.dtype):
            check_count(len(pending) + item.size)
            # References outside a cell are one field of each element of a struct array.
            owner, _, field = (name, "", "") if kind == "cell" else name.rpartition(".")
            for index, reference in enumerate(np.ravel(item[()])):
                inner = element_name(owner or name, index, field if owner else "", item.size)
                pending.append((inner, file[reference], depth + 1))
        else:
            yield name, item
