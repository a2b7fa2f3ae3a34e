#include "linalg/product.hpp"

#include <algorithm>
#include <array>

#include "linalg/simd.hpp"

namespace multistatic {
namespace {

// A tile holds 2 x packets x columns accumulators, and must leave registers for the operands.
#if defined(__AVX512F__) || defined(__aarch64__)
constexpr int kPackets = 3, kColumns = 4;
#elif defined(__AVX2__)
constexpr int kPackets = 2, kColumns = 3;
#else
constexpr int kPackets = 2, kColumns = 2;
#endif

// A tile's rows of the left operand stay in the first-level cache up to this depth.
constexpr Index kDepth = kRegisterBytes == 64 ? 112 : 224;

template <class Real>
struct Job {
  std::complex<Real>* out;
  Index out_stride;
  Operand<Real> left, right;
  Update update;
  bool lower_only;
};

/// Computes `Packets` registers of rows, in `Columns` columns at a time, over [first, last).
/// A register that would pass the last row steps back and overlaps the one before it.
template <class Real, int Bytes, int Packets, int Columns>
void tiles(const Job<Real>& job, Index row, Index first, Index last) {
  using P = Packet<Real, Bytes>;
  using Type = typename P::Type;
  const Operand<Real> left = job.left, right = job.right;
  std::array<Index, Packets> rows{};
  for (int p = 0; p < Packets; ++p) rows[p] = row + (p * P::kValues);
  const Index overlap = std::max<Index>(0, rows.back() + P::kValues - left.rows);
  rows.back() -= overlap;

  const Real sign = job.update == Update::subtract ? -1 : 1;
  const Real flip_left = left.conjugated ? -1 : 1, flip_right = right.conjugated ? -1 : 1;
  const Type direct = sign * P::pairs(1, flip_left);
  const Type crossed = sign * flip_right * P::pairs(-flip_left, 1);
  const auto fresh = P::generate([](std::size_t i) { return static_cast<Real>(i); }) >=
                     static_cast<Real>(2 * overlap);
  const bool assign = job.update == Update::assign;

  for (Index col = first; col < last; col += Columns) {
    Type by_real[Packets][Columns] = {}, by_imag[Packets][Columns] = {};  // NOLINT(*-c-arrays)
    const std::complex<Real>* a = left.data;
    const std::complex<Real>* b = right.data + (col * right.col_stride);
    for (Index k = 0; k < left.cols; ++k) {
      Type values[Packets];  // NOLINT(*-c-arrays)
#pragma GCC unroll 4
      for (int p = 0; p < Packets; ++p) values[p] = P::load(a + (k * left.col_stride) + rows[p]);
#pragma GCC unroll 4
      for (int c = 0; c < Columns; ++c) {
        const auto* parts =
            reinterpret_cast<const Real*>(b + (k * right.row_stride) + (c * right.col_stride));
#pragma GCC unroll 4
        for (int p = 0; p < Packets; ++p) {
          by_real[p][c] += values[p] * parts[0];
          by_imag[p][c] += values[p] * parts[1];
        }
      }
    }
#pragma GCC unroll 4
    for (int c = 0; c < Columns; ++c) {
#pragma GCC unroll 4
      for (int p = 0; p < Packets; ++p) {
        std::complex<Real>* to = job.out + ((col + c) * job.out_stride) + rows[p];
        Type sum = (by_real[p][c] * direct) + (P::swapped(by_imag[p][c]) * crossed);
        if (!assign) sum = P::load(to) + (p == Packets - 1 ? (fresh ? sum : Type{}) : sum);
        P::store(to, sum);
      }
    }
  }
}

template <class Real, int Bytes, int Packets, int Columns>
void sweep_columns(const Job<Real>& job, Index row, Index first, Index last) {
  const Index whole = first + ((last - first) / Columns * Columns);
  if (whole > first) tiles<Real, Bytes, Packets, Columns>(job, row, first, whole);
  if constexpr (Columns > 1) {
    if (whole < last) sweep_columns<Real, Bytes, Packets, Columns - 1>(job, row, whole, last);
  }
}

template <class Real, int Bytes, int Packets>
void sweep_rows(const Job<Real>& job, Index row) {
  constexpr Index values = Packet<Real, Bytes>::kValues;
  const auto packets_left = [&] { return (job.left.rows - row + values - 1) / values; };
  // Two tiles of two registers beat one of three and a lone one, which waits on latency.
  while (packets_left() >= Packets && (Packets != 3 || packets_left() != 4)) {
    const Index end = row + (Packets * values);
    Index last = job.lower_only ? std::min(end, job.right.cols) : job.right.cols;
    if constexpr (Packets > 1) {
      // In the last columns of a tile on the diagonal, its first register lies above it.
      if (job.lower_only && row + values < last) {
        sweep_columns<Real, Bytes, Packets - 1, kColumns>(job, row + values, row + values, last);
        last = row + values;
      }
    }
    sweep_columns<Real, Bytes, Packets, kColumns>(job, row, 0, last);
    row = end;
  }
  if constexpr (Packets > 1) {
    if (row < job.left.rows) sweep_rows<Real, Bytes, Packets - 1>(job, row);
  }
}

/// Uses the widest register that the rows fill.
template <class Real, int Bytes>
void run(const Job<Real>& job) {
  if constexpr (Packet<Real, Bytes>::kValues > 1) {
    if (job.left.rows < Packet<Real, Bytes>::kValues) {
      run<Real, Bytes / 2>(job);
      return;
    }
  }
  sweep_rows<Real, Bytes, Bytes == kRegisterBytes ? kPackets : 2>(job, 0);
}

}  // namespace

template <class Real>
void multiply(std::complex<Real>* out, Index out_stride, Operand<Real> left, Operand<Real> right,
              Update update, bool lower_only) {
  eigen_assert(left.cols == right.rows);
  if (left.rows == 0 || right.cols == 0) return;
  MatrixOf<Real> contiguous;
  if (left.row_stride != 1 && left.rows > 1) {
    contiguous.resize(left.rows, left.cols);
    for (Index j = 0; j < left.cols; ++j) {
      for (Index i = 0; i < left.rows; ++i) {
        contiguous(i, j) = left.data[(i * left.row_stride) + (j * left.col_stride)];
      }
    }
    left = {contiguous.data(), left.rows, left.cols, 1, left.rows, left.conjugated};
  }
  const Index depth = left.cols, slices = std::max<Index>(1, (depth + kDepth - 1) / kDepth);
  for (Index slice = 0, begin = 0; slice < slices; ++slice) {
    const Index end = depth * (slice + 1) / slices;
    Job<Real> job{out, out_stride, left, right, update, lower_only};
    job.left.data += begin * left.col_stride;
    job.right.data += begin * right.row_stride;
    job.left.cols = job.right.rows = end - begin;
    run<Real, kRegisterBytes>(job);
    if (update == Update::assign) update = Update::add;
    begin = end;
  }
}

template <class Real>
MatrixOf<Real> outer_gram(Operand<Real> x) {
  MatrixOf<Real> out(x.rows, x.rows);
  multiply(out.data(), out.rows(), x, x.transposed().conjugate(), Update::assign, true);
  mirror_lower(out);
  return out;
}

template void multiply(std::complex<float>*, Index, Operand<float>, Operand<float>, Update, bool);
template void multiply(Complex*, Index, Operand<double>, Operand<double>, Update, bool);
template MatrixOf<float> outer_gram(Operand<float>);
template Matrix outer_gram(Operand<double>);

}  // namespace multistatic
