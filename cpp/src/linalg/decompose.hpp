// Dense decompositions. Eigen's are slow to compile, so they are instantiated here alone.
#pragma once

#include "linalg/matrix.hpp"

namespace multistatic {

/// Eigenvalues of a Hermitian matrix, largest first, and as many eigenvectors as are asked for.
class HermitianEigen {
 public:
  explicit HermitianEigen(Matrix matrix);
  const RealVector& values() const { return values_; }
  /// The first `count` eigenvectors, as columns.
  Matrix vectors(Index count) const;

 private:
  Matrix reflectors_;
  Vector phases_;
  RealVector values_;
  RealMatrix tridiagonal_vectors_;
};

/// Unit eigenvectors of a general square matrix, as columns.
Matrix eigenvectors(const Matrix& matrix);

/// The thin Q of a QR decomposition. It is orthonormal even if `matrix` is rank deficient.
Matrix orthonormal_basis(const Matrix& matrix);

/// The inverse of a square matrix; pivots at rounding level are raised, so it is always finite.
Matrix inverse(const Matrix& matrix);

struct PositiveInverse {
  Matrix inverse;
  /// The smallest pivot relative to its diagonal entry: near zero if the matrix is singular.
  double smallest_pivot;
};

/// The inverse of a positive semidefinite matrix, with a rounding-sized ridge that keeps it finite.
PositiveInverse invert_positive(Matrix gram);

/// Likewise for a real matrix.
RealMatrix invert_positive(const RealMatrix& gram);

/// A square F with F * adjoint(F) equal to the positive semidefinite `gram`.
Matrix positive_root(const Matrix& gram);

/// Eigenvalues of a symmetric matrix, ascending, and their eigenvectors.
std::pair<RealVector, RealMatrix> symmetric_eigen(const RealMatrix& matrix);

}  // namespace multistatic
