"""Where the package keeps its C++ library, and which vector code it runs."""

from pathlib import Path

from . import _core

_ROOT = Path(_core.__file__).parent


def get_include() -> str:
    """The folder to add to a C++ or Cython include path."""
    return str(_ROOT / "include")


def get_library_dir() -> str:
    """The folder of the shared library, for the linker's search path and run path."""
    return str(_ROOT / "lib")


def get_cmake_dir() -> str:
    """The value of `multistatic_DIR` for CMake's `find_package(multistatic)`."""
    return str(_ROOT / "lib" / "cmake" / "multistatic")


def instruction_set() -> str:
    """The vector code in use: "x86-64", "avx2", "avx512", or "generic" on other processors.

    The environment variable MULTISTATIC_ISA, read on first use, overrides the choice.
    """
    return _core.instruction_set()
