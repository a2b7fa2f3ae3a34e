// Dense decompositions of small matrices.
#pragma once

#include "linalg/matrix.hpp"

namespace multistatic {

/// The unitary U for which adjoint(U) matrix U is upper triangular, but for entries whose norm is
/// `tolerance` times the matrix's.
Matrix schur_vectors(const Matrix& matrix, double tolerance);

/// Unit eigenvectors of a general square matrix, as columns.
Matrix eigenvectors(const Matrix& matrix);

/// The thin Q of a QR decomposition. It is orthonormal even if `matrix` is rank deficient.
Matrix orthonormal_basis(const Matrix& matrix);

/// Orthonormal rows, to within about `tolerance`, of which the first k span the first k of `rows`.
/// It is much faster than `orthonormal_basis` if they are far from dependent.
Matrix orthonormal_rows(const Matrix& rows, double tolerance);

/// The inverse of a square matrix; pivots at rounding level are raised, so it is always finite.
Matrix inverse(const Matrix& matrix);

template <class Real>
struct PositiveInverse {
  MatrixOf<Real> inverse;
  /// The smallest pivot relative to its diagonal entry: near zero if the matrix is singular.
  double smallest_pivot;
};

/// The inverse of a positive semidefinite matrix, with a rounding-sized ridge that keeps it finite.
/// Only the lower triangle is read.
PositiveInverse<double> invert_positive(Matrix gram);
PositiveInverse<float> invert_positive(MatrixOf<float> gram);

/// Likewise for a real matrix.
RealMatrix invert_positive(const RealMatrix& gram);

/// A square F with F * adjoint(F) equal to the positive semidefinite `gram`.
Matrix positive_root(const Matrix& gram);

/// Eigenvalues of a symmetric matrix, ascending, and their eigenvectors.
std::pair<RealVector, RealMatrix> symmetric_eigen(const RealMatrix& matrix);

}  // namespace multistatic
