#include <cmath>

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"
#include "tensor/joint_evd.hpp"

namespace multistatic {
namespace {

// Further sweeps no longer change the error of the located targets.
constexpr int kSweeps = 5;
// Each column starts from the last sweep's answer, so a few power steps suffice.
constexpr int kPowerSteps = 2;

/// Square matrices side by side.
class Stack {
 public:
  explicit Stack(Matrix matrices) : size_(matrices.rows()), values_(std::move(matrices)) {}

  Index size() const { return size_; }
  Index count() const { return values_.cols() / size_; }
  const Matrix& values() const { return values_; }

  /// Column j of every matrix: size x count.
  Operand<double> columns(Index j) const {
    return {values_.col(j).data(), size_, count(), 1, size_ * size_, false};
  }

  /// Multiplies every matrix from the left, then reflects it in its antidiagonal. That keeps upper
  /// triangles upper and swaps left with right, so one routine serves both sides.
  void turn_and_flip(const Matrix& turn) {
    const Matrix turned = product(turn, values_);
    for (Index first = 0; first < values_.cols(); first += size_) {
      values_.middleCols(first, size_) = turned.middleCols(first, size_).transpose().reverse();
    }
  }

 private:
  Index size_;
  Matrix values_;
};

/// The unitary matrix that, column by column, moves the most energy onto the diagonal.
Matrix triangularizing_turn(const Stack& stack) {
  const Index size = stack.size(), count = stack.count();
  Matrix turn = Matrix::Identity(size, size), block(size, count);
  Vector weights(count), direction(size), image(size);
  for (Index j = 0; j + 1 < size; ++j) {
    const Index rest = size - j;
    auto rows = turn.bottomRows(rest);
    auto below = block.topRows(rest);
    auto v = direction.head(rest);
    multiply(below.data(), size, operand(rows), stack.columns(j), Update::assign);
    weights = below.row(0).adjoint();
    for (int step = 0;; ++step) {
      multiply(v.data(), rest, operand(below), operand(weights), Update::assign);
      if (step == kPowerSteps) break;
      for (Index w = 0; w < count; ++w) weights(w) = below.col(w).dot(v);
    }
    const double length = v.norm();
    if (!(length > 1e-140)) continue;
    v(0) += length;  // power steps from the first axis keep this entry real and positive
    v *= std::sqrt(2.0) / v.norm();
    for (Index k = 0; k < size; ++k) image(k) = v.dot(rows.col(k));
    multiply(rows.data(), size, operand(v), operand(image.transpose()), Update::subtract);
  }
  return turn;
}

/// The unit upper triangular U in form_w = U D_w V, solved from the diagonal outwards.
Matrix left_triangle(const Stack& stack) {
  const Index size = stack.size(), count = stack.count();
  const auto entries = [&](Index i, Index j) {
    using Strided = Eigen::Map<const Vector, 0, Eigen::InnerStride<>>;
    return Strided(&stack.values()(i, j), count, Eigen::InnerStride<>(size * size));
  };
  Matrix values(count, size);
  for (Index i = 0; i < size; ++i) values.col(i) = entries(i, i);
  const Matrix gram = product(values.adjoint(), values);
  Matrix u = Matrix::Identity(size, size), v = u;
  Vector rest(count), paths(size);
  for (Index gap = 1; gap < size; ++gap) {
    for (Index i = 0, j = gap; j < size; ++i, ++j) {
      for (Index k = i + 1; k < j; ++k) paths(k) = u(i, k) * v(k, j);
      rest = entries(i, j);
      multiply(rest.data(), count, operand(values.middleCols(i + 1, gap - 1)),
               operand(paths.segment(i + 1, gap - 1)), Update::subtract);
      // The ridge decides between terms that have the same eigenvalue in every matrix.
      const double ii = gram(i, i).real() * (1 + 1e-14), jj = gram(j, j).real() * (1 + 1e-14);
      const double determinant = (ii * jj) - std::norm(gram(i, j)) + kTiny;
      const Complex along_i = values.col(i).dot(rest), along_j = values.col(j).dot(rest);
      u(i, j) = ((ii * along_j) - (gram(j, i) * along_i)) / determinant;
      v(i, j) = ((jj * along_i) - (gram(i, j) * along_j)) / determinant;
    }
  }
  return u;
}

}  // namespace

Matrix joint_schur(const std::vector<Matrix>& matrices, const Matrix& start) {
  const Index size = start.rows(), count = std::ssize(matrices);
  const Matrix right = orthonormal_basis(start);
  Matrix left = right.adjoint(), forms(size, (count + 1) * size);
  for (Index w = 0; w < count; ++w) {
    forms.middleCols(w * size, size) = product(left, product(matrices[w], right));
  }
  // The identity shares every basis. It ties the right factor to the inverse of the left one, so
  // that terms whose eigenvalues are proportional stay apart.
  const double typical = forms.leftCols(count * size).norm() / std::sqrt(count * size);
  forms.rightCols(size) = typical * Matrix::Identity(size, size);

  Stack stack(std::move(forms));
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    const Matrix turn = triangularizing_turn(stack);
    left = product(turn, left);
    stack.turn_and_flip(turn);
    stack.turn_and_flip(triangularizing_turn(stack));
  }
  return product(left.adjoint(), left_triangle(stack));
}

}  // namespace multistatic
