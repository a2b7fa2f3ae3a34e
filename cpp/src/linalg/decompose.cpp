#include "linalg/decompose.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "linalg/product.hpp"
#include "linalg/simd.hpp"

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

/// Sweeps the pivots out one by one. Each sweep keeps the matrix Hermitian, so only the bands of
/// rows on and below the diagonal are updated; the last leaves minus the inverse.
template <class Real>
PositiveInverse<Real> invert_by_sweeps(MatrixOf<Real> gram, Real ridge, Real least) {
  using C = ComplexLanes<Real>;
  constexpr Index lanes = kLanes<Real>;
  const Index size = gram.rows(), bands = registers_for<Real>(size);
  if (size == 0) return {std::move(gram), 1};
  const Eigen::VectorX<Real> diagonal =
      gram.diagonal().real().cwiseMax(least * std::max(gram.diagonal().real().maxCoeff(), least));
  gram.diagonal() = (1 + ridge) * diagonal;
  std::vector<C> storage(bands * (size + 1));
  C* const column = &storage[bands * size];
  const auto at = [&](Index band, Index j) -> C& { return storage[(band * size) + j]; };
  const auto end_of = [&](Index band) { return std::min(size, (band + 1) * lanes); };
  for (Index band = 0; band < bands; ++band) {
    for (Index j = 0; j < end_of(band); ++j)
      at(band, j) = load_lanes(&gram(band * lanes, j), size - (band * lanes));
  }

  std::vector<std::complex<Real>> row(size);
  Real smallest = 1;
  for (Index k = 0; k < size; ++k) {
    const Index home = k / lanes, lane = k % lanes;
    const Real pivot = std::max(at(home, k).re[lane], ridge * diagonal(k)), scale = 1 / pivot;
    smallest = std::min(smallest, pivot / diagonal(k));
    for (Index band = 0; band < home; ++band) {
      const C* const left = &at(home, band * lanes);
      column[band] = {Packet<Real>::generate([&](Index i) { return left[i].re[lane]; }),
                      Packet<Real>::generate([&](Index i) { return -left[i].im[lane]; })};
    }
    for (Index band = home; band < bands; ++band) column[band] = std::exchange(at(band, k), C{});
    // With -1 in the pivot's place and its row and column cleared, one update covers them too.
    const auto elsewhere = Packet<Real>::generate([&](Index i) { return Real(i != lane); });
    column[home] = column[home] * elsewhere;
    column[home].re += elsewhere - 1;
    for (Index j = 0; j < size; ++j) row[j] = entry_of(column, j);
    for (Index band = 0; band < bands; ++band) {
      const C scaled = column[band] * (Lanes<Real>{} + scale);
      const Lanes<Real> kept = band == home ? elsewhere : Lanes<Real>{} + 1;
      for (Index j = 0, end = end_of(band); j < end; ++j) {
        C value = at(band, j) * kept;
        value.subtract_conjugate(scaled, C::all(row[j]));
        at(band, j) = value;
      }
    }
  }
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) gram(i, j) = -at(i / lanes, j).get(i % lanes);
  }
  mirror_lower(gram);
  return {std::move(gram), smallest};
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

PositiveInverse<double> invert_positive(Matrix gram) {
  return invert_by_sweeps(std::move(gram), kRidge, 1e-24);
}

PositiveInverse<float> invert_positive(MatrixOf<float> gram) {
  return invert_by_sweeps(std::move(gram), 1e-7F, 1e-10F);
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
