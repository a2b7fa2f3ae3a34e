// Complex matrix products for the small, odd sizes of this problem.
//
// Eigen's product packs both operands, which costs more than the arithmetic at ten to thirty rows,
// and its complex AVX2 kernel runs far below peak. This one reads its operands in place.
#pragma once

#include "linalg/matrix.hpp"

namespace multistatic {

/// A strided matrix in memory, perhaps conjugated.
template <class Real>
struct Operand {
  const std::complex<Real>* data;
  Index rows, cols, row_stride, col_stride;
  bool conjugated;

  Operand transposed() const { return {data, cols, rows, col_stride, row_stride, conjugated}; }
  Operand conjugate() const { return {data, rows, cols, row_stride, col_stride, !conjugated}; }
  Operand columns(Index first, Index count) const {
    return {data + (first * col_stride), rows, count, row_stride, col_stride, conjugated};
  }
};

/// Accepts matrices, maps and blocks, and their transpose(), conjugate() and adjoint().
template <class Derived>
  requires((Derived::Flags & Eigen::DirectAccessBit) != 0)
Operand<typename Derived::RealScalar> operand(const Eigen::MatrixBase<Derived>& matrix) {
  const Derived& m = matrix.derived();
  return {m.data(), m.rows(), m.cols(), m.rowStride(), m.colStride(), false};
}

template <class Scalar, class Nested>
auto operand(const Eigen::CwiseUnaryOp<Eigen::internal::scalar_conjugate_op<Scalar>, Nested>& m) {
  return operand(m.nestedExpression()).conjugate();
}

enum class Update { assign, add, subtract };

/// out (=, +=, -=) left * right, for a column-major `out` that overlaps neither operand.
/// With `lower_only`, entries above the diagonal may or may not be written.
template <class Real>
void multiply(std::complex<Real>* out, Index out_stride, const Operand<Real>& left,
              const Operand<Real>& right, Update update, bool lower_only = false);

template <class Left, class Right>
MatrixOf<typename Left::RealScalar> product(const Left& left, const Right& right) {
  MatrixOf<typename Left::RealScalar> out(left.rows(), right.cols());
  multiply(out.data(), out.rows(), operand(left), operand(right), Update::assign);
  return out;
}

/// Reuses the storage of `out`.
template <class Real, class Left, class Right>
void assign_product(MatrixOf<Real>& out, const Left& left, const Right& right) {
  out.resize(left.rows(), right.cols());
  multiply(out.data(), out.rows(), operand(left), operand(right), Update::assign);
}

template <class Real, class Left, class Right>
void add_product(MatrixOf<Real>& out, const Left& left, const Right& right) {
  multiply(out.data(), out.rows(), operand(left), operand(right), Update::add);
}

template <class Real, class Left, class Right>
void subtract_product(MatrixOf<Real>& out, const Left& left, const Right& right) {
  multiply(out.data(), out.rows(), operand(left), operand(right), Update::subtract);
}

/// Completes a Hermitian matrix from its lower triangle.
template <class Real>
void mirror_lower(MatrixOf<Real>& matrix) {
  for (Index j = 1; j < matrix.cols(); ++j) {
    for (Index i = 0; i < j; ++i) matrix(i, j) = std::conj(matrix(j, i));
  }
}

/// x * adjoint(x), computing only one triangle.
template <class Real>
MatrixOf<Real> outer_gram(const Operand<Real>& x);

template <class Derived>
auto outer_gram(const Eigen::MatrixBase<Derived>& x) {
  return outer_gram(operand(x.derived()));
}

/// The inner products of the rows: entry (r, s) is the sum of conj(x(r, i)) x(s, i).
inline Matrix row_gram(const Matrix& x) { return product(x.conjugate(), x.transpose()); }

/// The squared correlation of two rows, from their Gram matrix.
inline double likeness(const Matrix& gram, Index r, Index s) {
  return std::norm(gram(r, s)) / ((gram(r, r).real() * gram(s, s).real()) + kTiny);
}

}  // namespace multistatic
