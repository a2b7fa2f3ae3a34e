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
inline Eigen::Map<const Matrix> folded(const Matrix& matrix, Index rows) {
  return {matrix.data(), rows, matrix.size() / rows};
}

/// The real inner product of two complex matrices of one shape.
inline double inner(const Matrix& x, const Matrix& y) {
  using Reals = Eigen::Map<const RealVector>;
  return Reals(reinterpret_cast<const double*>(x.data()), 2 * x.size())
      .dot(Reals(reinterpret_cast<const double*>(y.data()), 2 * y.size()));
}

}  // namespace multistatic
