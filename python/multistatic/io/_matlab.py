"""MATLAB's files up to v7. SciPy can read a variable of these only whole."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from ._variables import Array, Loaded, Refusal, Variable, check_count

# Cubes are sought this deep in cells and structs.
MOST_DEPTH = 8


def open_matlab(path: Path) -> list[Variable]:
    from scipy.io import whosmat  # slow to import

    names, values = [], 0
    for name, shape, kind in whosmat(path, appendmat=False):
        if kind in ("cell", "struct"):
            check_count(math.prod(shape))
        elif kind not in ("double", "single") and "int" not in kind:
            continue
        names.append(name)
        values += math.prod(shape)
    if values > _core.MAX_FRAME_VALUES:
        raise Refusal(
            f"it claims {values} values, over the limit of {_core.MAX_FRAME_VALUES} for a file "
            "that must be read whole; save it with -v7.3, which is read frame by frame"
        )
    arrays = _load(path, names, declared_types=False)
    # MATLAB may store real numbers in a narrower type than their class. Asking for the class
    # restores it, but drops imaginary parts, so it serves for the real arrays only.
    narrow = [name for name, array in arrays.items() if array.dtype.kind in "iu" and array.ndim > 2]
    if narrow:
        declared = _load(path, names, declared_types=True)
        arrays.update({name: declared[name] for name in narrow})
    variables: list[Variable] = []
    for name, array in arrays.items():
        variables.append(Loaded(path, name, array.shape, array.dtype, array))
        variables[-1].from_matlab = True
    return variables


def element_name(owner: str, index: int, field: str, count: int) -> str:
    """As one would write it in MATLAB: `rx{2}`, `rx.data` or `rx(2).data`."""
    if not field:
        return f"{owner}{{{index + 1}}}"
    return f"{owner}.{field}" if count == 1 else f"{owner}({index + 1}).{field}"


def _load(path: Path, names: list[str], declared_types: bool) -> dict[str, Array]:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
        try:
            contents = loadmat(
                path, appendmat=False, variable_names=names, mat_dtype=declared_types
            )
        except MemoryError:
            raise Refusal("it is damaged, or too large to load whole; save it with -v7.3") from None
    return dict(pair for name in names for pair in _arrays(name, contents[name], 0))


def _arrays(name: str, value: Any, depth: int) -> Iterator[tuple[str, Array]]:
    if not isinstance(value, np.ndarray) or depth > MOST_DEPTH:
        return
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.hasobject:
        check_count(value.size)
        for index, element in enumerate(np.asarray(value).ravel("F")):
            for field in value.dtype.names or ("",):
                inner = element_name(name, index, field, value.size)
                yield from _arrays(inner, element[field] if field else element, depth + 1)
