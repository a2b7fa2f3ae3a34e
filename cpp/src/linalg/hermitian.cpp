#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "linalg/decompose.hpp"
#include "linalg/simd.hpp"

namespace multistatic {
namespace {

/// Householder reduction of a Hermitian matrix, held as bands of one register of rows.
///
/// Each step's rank-2 update waits for the next step's product, so both take one pass.
template <class Real>
class Reduction {
  using C = ComplexLanes<Real>;

 public:
  Reduction(const MatrixOf<Real>& matrix, Real scale)
      : size_(matrix.rows()),
        bands_(registers_for<Real>(size_)),
        entries_(bands_ * size_),
        v_(bands_),
        last_v_(bands_),
        w_(bands_),
        last_w_(bands_),
        across_(size_) {
    for (Index j = 0; j < size_; ++j) {
      for (Index band = 0, row = 0; band < bands_; ++band, row += kLanes<Real>) {
        entries_[(band * size_) + j] =
            load_lanes(&matrix(row, j), size_ - row) * (Lanes<Real>{} + scale);
      }
    }
  }

  /// Clears column j below its subdiagonal with I - v v^H, and writes v's tail to `reflector`.
  /// Returns the diagonal entry and the one below it.
  std::pair<Real, std::complex<Real>> step(Index j, std::complex<Real>* reflector) {
    const Index first = j / kLanes<Real>;
    for (Index band = first; band < bands_; ++band) {
      v_[band] = updated(entries_[(band * size_) + j], last_v_[band], last_w_[band], across_[j].v,
                         entry_of(last_w_.data(), j));
    }
    const Real diagonal = entry_of(v_.data(), j).real();
    if (j + 1 == size_) return {diagonal, 0};
    for (Index i = first * kLanes<Real>; i <= j; ++i) set_entry<Real>(v_.data(), i, 0);
    const std::complex<Real> below = make_reflector(first, j + 1);
    Across* const across = across_.data();
    const Index size = size_;
    for (Index i = j + 1; i < size; ++i) {
      across[i].last_v = across[i].v;
      across[i].last_w = entry_of(last_w_.data(), i);
      across[i].v = reflector[i] = entry_of(v_.data(), i);
    }

    Lanes<Real> along{};
    for (Index band = first; band < bands_; ++band) {
      const C v = last_v_[band], w = last_w_[band];
      ProductSum<Real> image;
      C* const row = &entries_[band * size];
      for (Index c = j + 1; c < size; ++c) {
        const C value = updated(row[c], v, w, across[c].last_v, across[c].last_w);
        image.add(value, C::all(across[c].v));
        row[c] = value;
      }
      w_[band] = image.plain();
      along += (w_[band].re * v_[band].re) + (w_[band].im * v_[band].im);
    }
    const Lanes<Real> half = Lanes<Real>{} - (lane_sum<Real>(along) / 2);
    for (Index band = first; band < bands_; ++band) w_[band] = w_[band] + (v_[band] * half);
    v_.swap(last_v_);
    w_.swap(last_w_);
    return {diagonal, below};
  }

 private:
  /// The vectors' entries for one column, side by side.
  struct Across {
    std::complex<Real> v, last_v, last_w;
  };

  /// An entry of A - v w^H - w v^H.
  static C updated(C value, const C& v, const C& w, std::complex<Real> v_across,
                   std::complex<Real> w_across) {
    value.subtract_conjugate(v, C::all(w_across));
    value.subtract_conjugate(w, C::all(v_across));
    return value;
  }

  std::complex<Real> make_reflector(Index first, Index head) {
    Lanes<Real> energy{};
    for (Index band = first; band < bands_; ++band) energy += v_[band].norm();
    const double length = std::sqrt(lane_sum<Real>(energy));
    const Complex top(entry_of(v_.data(), head));
    const double size = std::sqrt(std::norm(top));
    const bool negligible = length < square(std::numeric_limits<Real>::epsilon());
    const Complex along = negligible ? 0 : size > 1e-100 ? top * (length / size) : Complex(length);
    set_entry(v_.data(), head, std::complex<Real>(top + along));
    const auto scale = static_cast<Real>(negligible ? 0 : 1 / std::sqrt(length * (length + size)));
    for (Index band = first; band < bands_; ++band) v_[band] = v_[band] * (Lanes<Real>{} + scale);
    return std::complex<Real>(-along);
  }

  Index size_, bands_;
  std::vector<C> entries_, v_, last_v_, w_, last_w_;
  std::vector<Across> across_;
};

}  // namespace

template <class Real>
HermitianEigen<Real>::HermitianEigen(MatrixOf<Real> matrix)
    : reflectors_(std::move(matrix)), phases_(Vector::Ones(reflectors_.rows())) {
  const Index size = reflectors_.rows();
  scale_ = std::max(reflectors_.diagonal().real().cwiseAbs().maxCoeff(),
                    4 * std::numeric_limits<Real>::min());
  Reduction<Real> reduction(reflectors_, static_cast<Real>(1 / scale_));
  reduced_.diagonal.resize(size);
  reduced_.beside.resize(size);
  for (Index j = 0; j < size; ++j) {
    const auto [diagonal, below] = reduction.step(j, reflectors_.col(j).data());
    const double length = std::sqrt(std::norm(Complex(below)));
    reduced_.diagonal(j) = diagonal;
    reduced_.beside(j) = static_cast<Real>(length);
    if (j + 1 < size)
      phases_(j + 1) = length > 0 ? phases_(j) * (Complex(below) / length) : phases_(j);
  }
}

template <class Real>
RealVector HermitianEigen<Real>::values(Index count) const {
  return scale_ * reduced_.values(count);
}

template <class Real>
Matrix HermitianEigen<Real>::vectors_of(const RealVector& values) const {
  using C = ComplexLanes<Real>;
  const Index size = reflectors_.rows(), count = values.size();
  const RealMatrix reduced = reduced_.vectors(values / scale_);
  Matrix found(size, count);
  std::vector<C> x(size);
  for (Index first = 0; first < count; first += kLanes<Real>) {
    for (Index i = 0; i < size; ++i) {
      x[i] = C::all(std::complex<Real>(phases_(i))) * Packet<Real>::generate([&](Index lane) {
               return Real(reduced(i, std::min(first + lane, count - 1)));
             });
    }
    for (Index j = size - 2; j >= 0; --j) {
      reflect(&reflectors_(j + 1, j), size - j - 1, &x[j + 1], 1);
    }
    for (Index lane = 0; lane < std::min(kLanes<Real>, count - first); ++lane) {
      for (Index i = 0; i < size; ++i) found(i, first + lane) = x[i].get(lane);
    }
  }
  return found;
}

template class HermitianEigen<float>;
template class HermitianEigen<double>;

}  // namespace multistatic
