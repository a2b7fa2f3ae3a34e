#include "linalg/hermitian.hpp"

#include <algorithm>
#include <cmath>
#include <random>

namespace multistatic {
namespace {

// A vector that keeps this share of its length in a projection is orthogonal to rounding.
constexpr double kKeptLength = 0.5;
constexpr int kMostProjections = 3;

template <class Real>
Real length_of(const ComplexLanes<Real>* x, Index bands) {
  Lanes<Real> energy{};
  for (Index band = 0; band < bands; ++band) energy += x[band].norm();
  return std::sqrt(lane_sum<Real>(energy));
}

template <class Real>
void divide(ComplexLanes<Real>* x, Index bands, Real length) {
  const Lanes<Real> scale = Lanes<Real>{} + (1 / length);
  for (Index band = 0; band < bands; ++band) x[band] = x[band] * scale;
}

/// The sum over n of weights[n] times the two registers at columns + n stride.
template <class Real>
void combine(const ComplexLanes<Real>* columns, Index stride, const std::complex<Real>* weights,
             Index count, ComplexLanes<Real>& first, ComplexLanes<Real>& second) {
  ProductSum<Real> one, two;
#pragma GCC unroll 2
  for (Index n = 0; n < count; ++n, columns += stride) {
    const auto weight = ComplexLanes<Real>::all(weights[n]);
    one.add(columns[0], weight);
    two.add(columns[1], weight);
  }
  first = first + one.plain();
  second = second + two.plain();
}

}  // namespace

template <class Real>
HermitianEigen<Real>::HermitianEigen(const MatrixOf<Real>& matrix, Index steps)
    : size_(matrix.rows()),
      bands_((registers_for<Real>(size_) + 1) / 2 * 2),
      scale_(std::max(matrix.diagonal().real().cwiseAbs().maxCoeff(),
                      4 * std::numeric_limits<Real>::min())),
      entries_(bands_ * size_),
      weights_(bands_ * kLanes<Real>) {
  const Lanes<Real> scale = Lanes<Real>{} + static_cast<Real>(1 / scale_);
  for (Index j = 0; j < size_; ++j) {
    for (Index band = 0, row = 0; row < size_; ++band, row += kLanes<Real>) {
      entries_[(band / 2 * 2 * size_) + (2 * j) + (band % 2)] =
          load_lanes(&matrix(row, j), size_ - row) * scale;
    }
  }
  advance(steps);
}

template <class Real>
void HermitianEigen<Real>::advance(Index steps) {
  const Index taken = this->steps();
  steps = std::clamp(steps, taken, size_);
  basis_.resize((steps + 1) * bands_);
  reduced_.diagonal.conservativeResize(steps);
  reduced_.beside.conservativeResize(steps);
  for (Index j = taken; j < steps; ++j) {
    if (j == 0 || reduced_.beside(j - 1) == 0) restart(j);
    C* const next = basis(j + 1);
    apply(basis(j), next);
    project_out(std::max<Index>(0, j - 1), j + 1, next);
    reduced_.diagonal(j) = -weights_(j).real();
    reduced_.beside(j) = j + 1 < size_ ? orthogonalize(j + 1, next) : 0;
  }
}

/// Adds the matrix times x to `image`.
template <class Real>
void HermitianEigen<Real>::apply(const C* x, C* image) {
  for (Index band = 0; band < bands_; ++band)
    store_lanes(&weights_(band * kLanes<Real>), kLanes<Real>, x[band]);
  // Going back and forth starts each pass with what the last one left in the cache.
  backwards_ = !backwards_;
  for (Index done = 0; done < bands_; done += 2) {
    const Index band = backwards_ ? bands_ - 2 - done : done;
    combine(&entries_[band * size_], 2, weights_.data(), size_, image[band], image[band + 1]);
  }
}

/// Removes from x its parts along some of the basis, and leaves their negatives in `weights_`.
template <class Real>
void HermitianEigen<Real>::project_out(Index first, Index last, C* x) {
  const Index bands = bands_;
  for (Index j = first; j < last; ++j) {
    const C* const q = basis(j);
    ProductSum<Real> sum;
    for (Index band = 0; band < bands; band += 2) {
      sum.add(q[band], x[band]);
      sum.add(q[band + 1], x[band + 1]);
    }
    weights_(j) = -sum.conjugated().sum();
  }
  for (Index band = 0; band < bands; band += 2) {
    combine(basis(first) + band, bands, &weights_(first), last - first, x[band], x[band + 1]);
  }
}

/// Makes x a unit vector orthogonal to the first `count` of the basis, and returns the length that
/// it had beyond them: zero if that was only rounding error.
template <class Real>
Real HermitianEigen<Real>::orthogonalize(Index count, C* x) {
  Real length = length_of(x, bands_);
  for (int pass = 0; pass < kMostProjections && length > std::numeric_limits<Real>::epsilon();
       ++pass) {
    project_out(0, count, x);
    const Real before = std::exchange(length, length_of(x, bands_));
    if (!(length > kKeptLength * before)) continue;
    divide(x, bands_, length);
    return length;
  }
  return 0;
}

/// Sets vector j where the process has none to offer. Being real, it favours no sign of phase.
template <class Real>
void HermitianEigen<Real>::restart(Index j) {
  std::minstd_rand engine(j + 1);  // NOLINT(*-msc51-cpp): the standard fixes this sequence
  for (int attempt = 0; attempt < kMostProjections; ++attempt) {
    std::fill_n(basis(j), bands_, C{});
    for (Index i = 0; i < size_; ++i)
      set_entry<Real>(basis(j), i, (0x1p-30 * static_cast<double>(engine())) - 1);
    if (orthogonalize(j, basis(j)) > 0) return;
  }
}

template <class Real>
Matrix HermitianEigen<Real>::vectors_of(const RealVector& values) const {
  const MatrixOf<Real> reduced =
      reduced_.vectors(values / scale_).template cast<std::complex<Real>>();
  MatrixOf<Real> found(size_, values.size());
  for (Index n = 0; n < found.cols(); ++n) {
    for (Index band = 0, row = 0; band < bands_; band += 2, row += 2 * kLanes<Real>) {
      C first, second;
      combine(&basis_[band], bands_, &reduced(0, n), steps(), first, second);
      store_lanes(found.col(n).data() + row, size_ - row, first);
      if (row + kLanes<Real> < size_)
        store_lanes(&found(row + kLanes<Real>, n), size_ - row - kLanes<Real>, second);
    }
  }
  return in_precision<double>(std::move(found));
}

template class HermitianEigen<float>;
template class HermitianEigen<double>;

}  // namespace multistatic
