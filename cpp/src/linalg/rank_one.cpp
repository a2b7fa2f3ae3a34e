#include "linalg/rank_one.hpp"

#include "linalg/product.hpp"

namespace multistatic {
namespace {

// Squaring the matrix squares the ratio of its eigenvalues; 2^40 separates any that differ.
constexpr int kMostSquarings = 40;
// Once the other eigenvalues sum to about 1% of the first, each power step gains two digits.
constexpr double kPurity = 0.98;
constexpr int kPowerSteps = 5;

}  // namespace

Vector dominant_eigenvector(Matrix gram) {
  const Index size = gram.rows();
  Matrix next(size, size);
  for (int squarings = 0;; ++squarings) {
    const double trace = gram.diagonal().real().sum();
    if (!(trace > kTiny)) return Vector::Unit(size, 0);
    gram *= 1 / trace;
    if (inner(gram, gram) > kPurity || squarings == kMostSquarings) break;
    multiply(next.data(), size, operand(gram), operand(gram), Update::assign);
    gram.swap(next);
  }
  Index largest = 0;
  gram.diagonal().real().maxCoeff(&largest);
  Vector vector = gram.col(largest), image(size);
  for (int step = 0; step < kPowerSteps; ++step) {
    multiply(image.data(), size, operand(gram), operand(vector), Update::assign);
    vector.swap(image);
  }
  return vector * (1 / vector.norm());
}

Vector dominant_left_vector(const Matrix& matrix) {
  if (matrix.rows() <= matrix.cols()) return dominant_eigenvector(outer_gram(matrix));
  const Vector left = product(matrix, dominant_eigenvector(outer_gram(matrix.adjoint())));
  const double length = left.norm();
  return length > 0 ? Vector(left * (1 / length)) : Vector::Unit(matrix.rows(), 0);
}

RankOne rank_one(const Matrix& batch, Index rows) {
  const Index count = batch.rows(), cols = batch.cols() / rows;
  RankOne result{Matrix(count, rows), Matrix(count, cols)};
  Matrix matrix(rows, cols);
  for (Index r = 0; r < count; ++r) {
    Eigen::Map<Vector>(matrix.data(), matrix.size()) = batch.row(r).transpose();
    const Vector left = dominant_left_vector(matrix);
    result.left.row(r) = left.transpose();
    for (Index k = 0; k < cols; ++k) result.right(r, k) = left.dot(matrix.col(k));
  }
  return result;
}

}  // namespace multistatic
