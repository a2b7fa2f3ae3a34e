#include "linalg/decompose.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/product.hpp"

namespace multistatic {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// Relative to the diagonal: well above rounding, and far below any noise.
constexpr double kRidge = 1e-13;

/// Overwrites x with the unit v for which (I - 2 v v^H) x lies along the first axis, and returns
/// that image's first entry. A zero x gives v = 0.
Complex make_reflector(Eigen::Ref<Vector> x) {
  const double length = x.norm();
  if (length < 1e-140) {
    x.setZero();
    return 0;
  }
  const double head = std::sqrt(std::norm(x(0)));
  const Complex along = head > 1e-150 ? x(0) * (length / head) : Complex(length);
  x(0) += along;
  x *= 1 / std::sqrt(2 * length * (length + head));
  return -along;
}

/// Applies (I - 2 v v^H) from the right to the last v.size() columns.
void reflect_columns(Matrix& matrix, const Eigen::Ref<const Vector>& v) {
  auto columns = matrix.rightCols(v.size());
  const Matrix image = 2 * product(columns, v);
  multiply(columns.data(), matrix.rows(), operand(image), operand(v.adjoint()), Update::subtract);
}

}  // namespace

HermitianEigen::HermitianEigen(Matrix matrix) : reflectors_(std::move(matrix)) {
  Matrix& a = reflectors_;
  const Index size = a.rows();
  const double scale = std::max(a.diagonal().real().cwiseAbs().maxCoeff(), kTiny);
  a *= 1 / scale;
  RealVector off_diagonal(size - 1);
  phases_ = Vector::Ones(size);
  Matrix update(size, 3);  // v, w, v: the rank-2 update is [v w] [w v]^H
  for (Index j = 0; j + 1 < size; ++j) {
    const Index rest = size - j - 1;
    auto v = a.col(j).tail(rest);
    const Complex entry = make_reflector(v);
    off_diagonal(j) = std::sqrt(std::norm(entry));
    phases_(j + 1) = off_diagonal(j) > 0 ? phases_(j) * (entry / off_diagonal(j)) : phases_(j);
    auto corner = a.bottomRightCorner(rest, rest);
    auto vwv = update.topRows(rest);
    multiply(vwv.col(1).data(), size, operand(corner), operand(v), Update::assign);
    vwv.col(1) = 2 * (vwv.col(1) - (v.dot(vwv.col(1)).real() * v));
    vwv.col(0) = vwv.col(2) = v;
    multiply(corner.data(), size, operand(vwv.leftCols(2)), operand(vwv.rightCols(2).adjoint()),
             Update::subtract);
  }
  Eigen::SelfAdjointEigenSolver<RealMatrix> solver;
  solver.computeFromTridiagonal(RealVector(a.diagonal().real()), off_diagonal);
  values_ = scale * solver.eigenvalues().reverse();
  tridiagonal_vectors_ = solver.eigenvectors().rowwise().reverse();
}

Matrix HermitianEigen::vectors(Index count) const {
  const Index size = reflectors_.rows();
  Matrix rows = tridiagonal_vectors_.leftCols(count).transpose() * phases_.conjugate().asDiagonal();
  for (Index j = size - 2; j >= 0; --j) {
    reflect_columns(rows, reflectors_.col(j).tail(size - j - 1));
  }
  return rows.adjoint();
}

Matrix eigenvectors(const Matrix& matrix) {
  const Index size = matrix.rows();
  const Eigen::ComplexSchur<Matrix> schur(matrix);
  const Matrix& triangle = schur.matrixT();
  const double least_gap = std::max(kEpsilon * triangle.norm(), 1e-150);
  Matrix vectors = Matrix::Identity(size, size);
  for (Index k = 1; k < size; ++k) {
    auto x = vectors.col(k);
    x.head(k) = triangle.col(k).head(k);
    for (Index i = k - 1; i >= 0; --i) {
      const Complex gap = triangle(k, k) - triangle(i, i);
      x(i) /= std::norm(gap) > square(least_gap) ? gap : Complex(least_gap);
      x.head(i) += x(i) * triangle.col(i).head(i);
      if (std::norm(x(i)) > 1e100) x.normalize();  // a defective matrix would overflow
    }
  }
  return product(schur.matrixU(), vectors).colwise().normalized();
}

Matrix orthonormal_basis(const Matrix& matrix) {
  const Index size = matrix.rows(), count = matrix.cols();
  Matrix rows = matrix.adjoint(), reflectors(size, count);
  for (Index j = 0; j < count; ++j) {
    auto v = reflectors.col(j).tail(size - j);
    v = rows.row(j).tail(size - j).adjoint();
    make_reflector(v);
    reflect_columns(rows, v);
  }
  rows.setIdentity();
  for (Index j = count - 1; j >= 0; --j) reflect_columns(rows, reflectors.col(j).tail(size - j));
  return rows.adjoint();
}

namespace {

/// One Gauss-Jordan step of an inversion in place.
void eliminate(Matrix& a, Index k, Complex pivot, Matrix& scratch) {
  const Complex reciprocal = std::conj(pivot) / std::norm(pivot);
  auto column = scratch.col(0), row = scratch.col(1);
  column = a.col(k);
  a(k, k) = 1;
  row = a.row(k).transpose() * reciprocal;
  a.col(k).setZero();
  multiply(a.data(), a.rows(), operand(column), operand(row.transpose()), Update::subtract);
  a.row(k) = row.transpose();
}

}  // namespace

Matrix inverse(const Matrix& matrix) {
  const Index size = matrix.rows();
  const double least_pivot = std::max(kEpsilon * matrix.norm(), 1e-150);
  Matrix a = matrix, scratch(size, 2);
  Eigen::VectorX<Index> swaps(size);
  for (Index k = 0; k < size; ++k) {
    const double largest = a.col(k).tail(size - k).cwiseAbs2().maxCoeff(&swaps(k));
    swaps(k) += k;
    a.row(k).swap(a.row(swaps(k)));
    eliminate(a, k, largest > square(least_pivot) ? a(k, k) : Complex(least_pivot), scratch);
  }
  for (Index k = size - 1; k >= 0; --k) a.col(k).swap(a.col(swaps(k)));
  return a;
}

PositiveInverse invert_positive(Matrix gram) {
  const Index size = gram.rows();
  if (size == 0) return {std::move(gram), 1};
  RealVector diagonal = gram.diagonal().real();
  diagonal = diagonal.cwiseMax(std::max(1e-24 * diagonal.maxCoeff(), 1e-100));
  gram.diagonal() = (1 + kRidge) * diagonal;
  Matrix scratch(size, 2);
  double smallest = 1;
  for (Index k = 0; k < size; ++k) {
    const double pivot = std::max(gram(k, k).real(), kRidge * diagonal(k));
    smallest = std::min(smallest, pivot / diagonal(k));
    eliminate(gram, k, pivot, scratch);
  }
  return {std::move(gram), smallest};
}

RealMatrix invert_positive(const RealMatrix& gram) {
  if (gram.size() == 0) return gram;
  const double least = std::max(1e-30 * gram.diagonal().maxCoeff(), 1e-100);
  const RealVector scale = gram.diagonal().cwiseMax(least).cwiseSqrt().cwiseInverse();
  RealMatrix unit = scale.asDiagonal() * gram * scale.asDiagonal();
  // Rounding can leave a singular matrix slightly indefinite: raise the ridge until it factors.
  for (double ridge = kRidge; ridge < 1e6; ridge *= 100) {
    unit.diagonal().setConstant(1 + ridge);
    const Eigen::LLT<RealMatrix> factor(unit);
    if (factor.info() == Eigen::Success) {
      return scale.asDiagonal() * factor.solve(RealMatrix(scale.asDiagonal()));
    }
  }
  return RealMatrix::Identity(gram.rows(), gram.rows()) / least;
}

Matrix positive_root(const Matrix& gram) {
  const Index size = gram.rows();
  Matrix root = Matrix::Zero(size, size);
  const RealVector diagonal = gram.diagonal().real().cwiseMax(kTiny);
  RealVector left = gram.diagonal().real();
  for (Index k = 0; k < size; ++k) {
    Index pivot = 0;
    if (left.cwiseQuotient(diagonal).maxCoeff(&pivot) < 16 * kEpsilon) break;
    root.col(k) = gram.col(pivot);
    multiply(root.col(k).data(), size, operand(root.leftCols(k)),
             operand(root.row(pivot).head(k).adjoint()), Update::subtract);
    root.col(k) *= 1 / std::sqrt(left(pivot));
    left -= root.col(k).cwiseAbs2();
    left(pivot) = 0;
  }
  return root;
}

std::pair<RealVector, RealMatrix> symmetric_eigen(const RealMatrix& matrix) {
  const Eigen::SelfAdjointEigenSolver<RealMatrix> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace multistatic
