"""Tells a file's format from its first bytes, and lists its arrays."""

from contextlib import ExitStack
from pathlib import Path

from ._matlab import open_matlab
from ._numpy import open_npy, open_npz
from ._variables import Refusal, Variable, reading


def check_file(path: Path) -> None:
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file; check its name and folder")
    if not path.is_file():
        raise ValueError(f"{path} is not a file; give the capture's file, or one for each receiver")
    if not path.stat().st_size:
        raise ValueError(f"{path} is empty; copy or save it again")


def open_variables(path: Path, stack: ExitStack) -> list[Variable]:
    """`stack` takes whatever must stay open while the variables are read."""
    check_file(path)
    with reading(path):
        with path.open("rb") as file:
            head = file.read(128)
        if head.startswith(b"\x93NUMPY"):
            return open_npy(path, stack)
        if head.startswith(b"PK"):
            return open_npz(path, stack)
        from_matlab = head.startswith(b"MATLAB") or head[126:] in (b"IM", b"MI")
        if from_matlab and not head.startswith(b"MATLAB 7.3") and head[124:] != b"\0\2IM":
            return open_matlab(path)

        from ._hdf5 import is_hdf5, open_hdf5  # h5py is slow to import

        if from_matlab or head.startswith(b"\x89HDF") or is_hdf5(path):
            return open_hdf5(path, stack, from_matlab)
        if head.startswith(b"# Created by Octave"):
            raise Refusal("it is in Octave's text format; save it with -v7")
        raise Refusal("it is in no known format; give .npy, .npz, MATLAB v5 to v7.3, HDF5 or SigMF")
