"""Decompositions that know nothing of radar."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Complexes

__all__ = ["JointEvd", "joint_evd"]

JointEvdMethod = Literal["schur", "jacobi", "gevd"]


@dataclass(frozen=True, eq=False, kw_only=True)
class JointEvd:
    """`matrices[w]` is about `vectors @ diag(values[w]) @ inv(vectors)`.

    Attributes
    ----------
    vectors : (R, R) array
        The common eigenvectors, as columns of unit length.
    values : (W, R) array
    residual : float
        The norm of the error over the norm of the matrices. It is near zero only if they do share
        a basis of eigenvectors.
    """

    vectors: Complexes
    values: Complexes
    residual: float


def joint_evd(matrices: ArrayLike, *, method: JointEvdMethod = "schur") -> JointEvd:
    """Find one basis that diagonalizes all of `matrices`, which need not be Hermitian.

    Parameters
    ----------
    matrices : (W, R, R) array
    method : {"schur", "jacobi", "gevd"}
        "gevd" takes the eigenvectors of one generic combination. The others improve on them,
        through a simultaneous generalized Schur form or by Jacobi sweeps.
    """
    stack = _checks.complex_array(matrices, "matrices")
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or not stack.size:
        raise ValueError(f"matrices has shape {stack.shape}; give (count, size, size)")
    vectors, values, residual = _core.joint_evd(stack, _joint_evd_method(method, "method"))
    return JointEvd(vectors=vectors, values=values, residual=residual)


def _joint_evd_method(name: str, what: str) -> _core.JointEvdMethod:
    methods = _core.JointEvdMethod.__members__
    return methods[_checks.choice(name, what, methods)]
