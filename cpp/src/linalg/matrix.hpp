// The matrix types of the core.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <type_traits>
#include <utility>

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

/// Likewise, to change them.
template <class Derived>
auto writable_parts(Eigen::PlainObjectBase<Derived>& x) {
  using Real = typename Derived::RealScalar;
  return Eigen::Map<Eigen::VectorX<Real>>(reinterpret_cast<Real*>(x.data()), 2 * x.size());
}

/// The matrix in precision To: a copy if that is not its own, else itself.
template <class To, class From>
decltype(auto) in_precision(const MatrixOf<From>& matrix) {
  if constexpr (std::is_same_v<To, From>) {
    return (matrix);
  } else {
    MatrixOf<To> copy(matrix.rows(), matrix.cols());
    writable_parts(copy) = parts_of(matrix).template cast<To>();
    return copy;
  }
}

template <class To>
MatrixOf<To> in_precision(MatrixOf<To>&& matrix) {
  return std::move(matrix);
}

/// The real inner product of two complex matrices of one shape.
inline double inner(const Matrix& x, const Matrix& y) { return parts_of(x).dot(parts_of(y)); }

}  // namespace multistatic
