#include "linalg/gram.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <type_traits>

#include "linalg/energy.hpp"
#include "linalg/simd.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace multistatic {
namespace {

template <class Real>
MatrixOf<Real> floating_gram(const std::vector<Operand<Real>>& blocks, const RealVector& weights) {
  const Index rows = blocks.front().rows;
  MatrixOf<Real> gram = MatrixOf<Real>::Zero(rows, rows), part(rows, rows);
  for (Index m = weights.size() - 1; m >= 0; --m) {  // the last is likeliest to be in the cache
    multiply(part.data(), rows, blocks[m], blocks[m].transposed().conjugate(), Update::assign,
             true);
    for (Index j = 0; j < rows; ++j) {
      gram.col(j).tail(rows - j) += static_cast<Real>(weights(m)) * part.col(j).tail(rows - j);
    }
  }
  mirror_lower(gram);
  return gram;
}

#ifdef __x86_64__

// With fewer rows, rounding them costs more than it saves.
constexpr Index kLeastIntegerRows = 24;
// Columns that share one scale. Fewer would cost time, and more would cost precision.
constexpr Index kSliceColumns = 112;
// A row of this energy, a little under 2^29, overflows neither a part nor a sum of products.
constexpr double kRowEnergy = 5.3e8;

/// Each lane holds a 32-bit sum, or the 16-bit entries of one row in two columns.
using Words = Packet<std::int32_t>::Type;
using Halves = Packet<std::int16_t>::Type;

// NOLINTBEGIN(portability-simd-intrinsics)
#if defined(__AVX512F__)
Words nearest_integers(Lanes<float> x) { return Words(_mm512_cvtps_epi32(x)); }
Words pair_products(Words x, Words y) { return Words(_mm512_madd_epi16(__m512i(x), __m512i(y))); }
#elif defined(__AVX2__)
Words nearest_integers(Lanes<float> x) { return Words(_mm256_cvtps_epi32(x)); }
Words pair_products(Words x, Words y) { return Words(_mm256_madd_epi16(__m256i(x), __m256i(y))); }
#else
Words nearest_integers(Lanes<float> x) { return Words(_mm_cvtps_epi32(x)); }
Words pair_products(Words x, Words y) { return Words(_mm_madd_epi16(__m128i(x), __m128i(y))); }
#endif
// NOLINTEND(portability-simd-intrinsics)

/// One instruction multiplies twice as many 16-bit integers as floats. Integers also lose nothing
/// when three real products stand in for four: for X = A + iB, the Gram matrix is
/// AA' + BB' + i ((A + B)(A - B)' - AA' + BB').
class IntegerGram {
  using C = ComplexLanes<float>;
  static constexpr Index kBand = kLanes<float>;
  /// One part of a band, which is a register of rows.
  using Plane = std::array<Words, kSliceColumns / 2>;
  enum Part : std::uint8_t { kReal, kImaginary, kSum, kDifference, kParts };

 public:
  explicit IntegerGram(Index rows)
      : rows_(rows),
        count_(registers_for<float>(rows)),
        planes_(new Plane[kParts * count_]),
        sums_(count_ * (count_ + 1) / 2 * kBand) {}

  /// Adds at most kSliceColumns columns.
  void add(const Operand<float>& slice, double weight) {
    const RealVector energies = row_energies(slice);
    const double strongest = energies.maxCoeff();
    trace_ += weight * energies.sum();
    if (!(strongest > 1e-28)) return;
    const auto scale = static_cast<float>(std::sqrt(kRowEnergy / strongest));
    for (Index band = 0; band < count_; ++band) round(slice, band, scale);
    const Index pairs = (slice.cols + 1) / 2;
    const auto factor = static_cast<float>(weight / square(scale));
    for (Index other = 0; other < count_; ++other) {
      Index band = other;
      for (; band + 2 <= count_; band += 2) add_products<2>(band, other, pairs, factor);
      if (band < count_) add_products<1>(band, other, pairs, factor);
    }
  }

  MatrixOf<float> matrix() {
    double trace = kTiny;
    for (Index i = 0; i < rows_; ++i) trace += sum_at(i / kBand, i).re[i % kBand];
    const Lanes<float> scale = Lanes<float>{} + static_cast<float>(std::min(trace_ / trace, 2.0));
    MatrixOf<float> gram(rows_, rows_);
    for (Index j = 0; j < rows_; ++j) {
      for (Index row = j - (j % kBand); row < rows_; row += kBand) {
        store_lanes(&gram(row, j), rows_ - row, sum_at(row / kBand, j) * scale);
      }
    }
    mirror_lower(gram);
    return gram;
  }

 private:
  Plane& plane(Part part, Index band) { return planes_[(part * count_) + band]; }
  C& sum_at(Index band, Index column) { return sums_[(band * (band + 1) / 2 * kBand) + column]; }

  void round(const Operand<float>& slice, Index band, float scale) {
    const auto both = [scale](Lanes<float> low, Lanes<float> high) {
      return (nearest_integers(scale * low) & 0xffff) | (nearest_integers(scale * high) << 16);
    };
    Plane &reals = plane(kReal, band), &imaginaries = plane(kImaginary, band),
          &sums = plane(kSum, band), &differences = plane(kDifference, band);
    const auto put = [&](Index pair, const C& x, const C& y) {
      const Words real = both(x.re, y.re), imaginary = both(x.im, y.im);
      reals[pair] = real;
      imaginaries[pair] = imaginary;
      sums[pair] = Words(Halves(real) + Halves(imaginary));
      differences[pair] = Words(Halves(real) - Halves(imaginary));
    };
    const Index pairs = slice.cols / 2, stride = slice.col_stride,
                rows = slice.rows - (band * kBand);
    const std::complex<float>* from = slice.data + (band * kBand);
    const auto put_all = [&](auto count) {
      for (Index pair = 0; pair < pairs; ++pair, from += 2 * stride) {
        put(pair, load_lanes(from, count), load_lanes(from + stride, count));
      }
    };
    rows >= kBand ? put_all(std::integral_constant<Index, kBand>()) : put_all(rows);
    if (slice.cols % 2 == 1) put(pairs, load_lanes(from, rows), C{});
  }

  /// The rows of `Bands` bands times `Wide` rows of another. Inlined, it would run out of
  /// registers.
  template <Index Bands, Index Wide>
  [[gnu::noinline]] static void products(const Plane* left, const std::int32_t* right, Index pairs,
                                         Words* out) {
    Words sums[Bands][Wide] = {};  // NOLINT(*-c-arrays)
    for (Index k = 0; k < pairs; ++k, right += kBand) {
#pragma GCC unroll 8
      for (Index n = 0; n < Wide; ++n) {
#pragma GCC unroll 3
        for (Index b = 0; b < Bands; ++b)
          sums[b][n] += pair_products(left[b][k], Words{} + right[n]);
      }
    }
#pragma GCC unroll 16
    for (Index n = 0; n < Bands * Wide; ++n) out[n] = sums[n / Wide][n % Wide];
  }

  /// Adds the entries in the rows of `Bands` bands from `band` on, and the columns of band `other`.
  template <Index Bands>
  void add_products(Index band, Index other, Index pairs, float weight) {
    constexpr Index wide = std::min<Index>(kBand, Bands == 1 ? 8 : 4);
    std::array<Words, Bands * wide> aa, bb, mixed;  // NOLINT(*-member-init)
    for (Index first = 0; first < kBand; first += wide) {
      const auto times = [&](Part left, Part right, Words* out) {
        const auto* rows = reinterpret_cast<const std::int32_t*>(plane(right, other).data());
        products<Bands, wide>(&plane(left, band), rows + first, pairs, out);
      };
      times(kReal, kReal, aa.data());
      times(kImaginary, kImaginary, bb.data());
      times(kSum, kDifference, mixed.data());
      for (Index n = 0; n < Bands * wide; ++n) {
        C& sum = sum_at(band + (n / wide), (other * kBand) + first + (n % wide));
        sum.re += weight * __builtin_convertvector(aa[n] + bb[n], Lanes<float>);
        sum.im += weight * __builtin_convertvector(mixed[n] - aa[n] + bb[n], Lanes<float>);
      }
    }
  }

  Index rows_, count_;
  std::unique_ptr<Plane[]> planes_;  // NOLINT(*-c-arrays): a vector would clear them
  /// The bands on and below the diagonal, one after another.
  std::vector<C> sums_;
  double trace_ = 0;
};

MatrixOf<float> integer_gram(const std::vector<Operand<float>>& blocks, const RealVector& weights) {
  IntegerGram gram(blocks.front().rows);
  for (Index m = weights.size() - 1; m >= 0; --m) {
    const Index columns = blocks[m].cols, slices = (columns + kSliceColumns - 1) / kSliceColumns;
    for (Index n = 0; n < slices; ++n) {
      const Index first = columns * n / slices;
      gram.add(blocks[m].columns(first, (columns * (n + 1) / slices) - first), weights(m));
    }
  }
  return gram.matrix();
}

#endif

}  // namespace

MatrixOf<float> weighted_gram(const std::vector<Operand<float>>& blocks,
                              const RealVector& weights) {
#ifdef __x86_64__
  if (blocks.front().rows >= kLeastIntegerRows) return integer_gram(blocks, weights);
#endif
  return floating_gram(blocks, weights);
}

Matrix weighted_gram(const std::vector<Operand<double>>& blocks, const RealVector& weights) {
  return floating_gram(blocks, weights);
}

}  // namespace multistatic
