// The leading eigenpairs of a real symmetric tridiagonal matrix, one in each lane of a register.
#pragma once

#include "linalg/matrix.hpp"

namespace multistatic {

/// Its norm must be about 1, or it must be zero. Results are accurate to the rounding of Real.
template <class Real>
struct Tridiagonal {
  Eigen::VectorX<Real> diagonal;
  /// Not negative, and as long as the diagonal: the last entry is not used.
  Eigen::VectorX<Real> beside;

  /// The `count` largest eigenvalues, largest first, by bisection.
  RealVector values(Index count) const;
  /// Their orthonormal eigenvectors, as columns, by inverse iteration.
  RealMatrix vectors(const RealVector& values) const;
};

}  // namespace multistatic
