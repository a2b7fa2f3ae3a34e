// The leading eigenpairs of a positive semidefinite matrix, for much less than the cost of all.
#pragma once

#include <limits>
#include <vector>

#include "linalg/simd.hpp"
#include "linalg/tridiagonal.hpp"

namespace multistatic {

/// The Lanczos process with full reorthogonalization. Run to the end, it is exact to rounding.
/// Stopped early, it has found the largest eigenvalues, and understates the rest.
template <class Real>
class HermitianEigen {
 public:
  /// Takes `steps` steps, or by default all.
  explicit HermitianEigen(const MatrixOf<Real>& matrix,
                          Index steps = std::numeric_limits<Index>::max());
  /// Goes on until it has taken that many, or all.
  void advance(Index steps);
  Index steps() const { return reduced_.diagonal.size(); }

  /// The `count` largest eigenvalues, up to one for each step, largest first.
  RealVector values(Index count) const { return scale_ * reduced_.values(count); }
  RealVector values() const { return values(steps()); }
  /// The eigenvectors, as columns, of some leading values or of the first `count`.
  Matrix vectors_of(const RealVector& values) const;
  Matrix vectors(Index count) const { return vectors_of(values(count)); }

 private:
  using C = ComplexLanes<Real>;

  C* basis(Index j) { return &basis_[j * bands_]; }
  void apply(const C* x, C* image);
  void project_out(Index first, Index last, C* x);
  Real orthogonalize(Index count, C* x);
  void restart(Index j);

  Index size_, bands_;
  double scale_;
  /// The matrix, two registers of rows at a time; and the Lanczos vectors, with the next one.
  std::vector<C> entries_, basis_;
  Eigen::VectorX<std::complex<Real>> weights_;
  Tridiagonal<Real> reduced_;
  bool backwards_ = false;
};

}  // namespace multistatic
