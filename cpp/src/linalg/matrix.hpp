// The matrix types of the core.
#pragma once

#include <Eigen/Core>
#include <complex>

namespace multistatic {

using Eigen::Index;
using Complex = std::complex<double>;

template <class Real>
using MatrixOf = Eigen::Matrix<std::complex<Real>, Eigen::Dynamic, Eigen::Dynamic>;
using Matrix = MatrixOf<double>;
using Vector = Eigen::VectorXcd;
using RealMatrix = Eigen::MatrixXd;
using RealVector = Eigen::VectorXd;
using Vector3 = Eigen::Vector3d;
using Matrix3 = Eigen::Matrix3d;

/// Guards a division whose numerator vanishes with its denominator.
inline constexpr double kTiny = 1e-290;

constexpr double square(double x) { return x * x; }

/// The same storage read as `rows` rows.
template <class Real>
Eigen::Map<const MatrixOf<Real>> folded(const MatrixOf<Real>& matrix, Index rows) {
  return {matrix.data(), rows, matrix.size() / rows};
}

/// The real and imaginary parts of a matrix, as one real vector.
template <class Derived>
auto parts_of(const Eigen::PlainObjectBase<Derived>& x) {
  using Real = typename Derived::RealScalar;
  return Eigen::Map<const Eigen::VectorX<Real>>(reinterpret_cast<const Real*>(x.data()),
                                                2 * x.size());
}

/// The squared length of each row of a matrix whose columns are contiguous.
template <class Derived>
RealVector row_energies(const Eigen::MatrixBase<Derived>& matrix) {
  using Real = typename Derived::RealScalar;
  using Reals = Eigen::VectorX<Real>;
  Reals parts = Reals::Zero(2 * matrix.rows());
  for (Index j = 0; j < matrix.cols(); ++j) {
    const auto* column = reinterpret_cast<const Real*>(matrix.col(j).data());
    parts += Eigen::Map<const Reals>(column, parts.size()).cwiseAbs2();
  }
  return RealVector::NullaryExpr(matrix.rows(),
                                 [&](Index i) { return parts(2 * i) + parts((2 * i) + 1); });
}

/// The real inner product of two complex matrices of one shape.
inline double inner(const Matrix& x, const Matrix& y) { return parts_of(x).dot(parts_of(y)); }

}  // namespace multistatic
