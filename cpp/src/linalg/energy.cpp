#include "linalg/energy.hpp"

#include <algorithm>

#include "linalg/simd.hpp"

namespace multistatic {
namespace {

// Samples of one column that are summed in the matrix's own precision.
constexpr Index kRun = 256;

/// The sum of the squares of `count` registers that lie `stride` values apart.
template <class Real, int Bytes>
auto sum_squares(const std::complex<Real>* from, Index count, Index stride) {
  using P = Packet<Real, Bytes>;
  const auto squared = [=](Index n) {
    return P::load(from + (n * stride)) * P::load(from + (n * stride));
  };
  typename P::Type first{}, second{}, third{}, fourth{};
  Index n = 0;
  for (; n + 4 <= count; n += 4) {
    first += squared(n);
    second += squared(n + 1);
    third += squared(n + 2);
    fourth += squared(n + 3);
  }
  for (; n < count; ++n) first += squared(n);
  return (first + second) + (third + fourth);
}

/// Uses the widest register that the rows fill. The last steps back over the one before it.
template <class Real, int Bytes>
void fill_energies(const Operand<Real>& matrix, RealVector& energies) {
  constexpr Index values = Packet<Real, Bytes>::kValues;
  if constexpr (values > 1) {
    if (matrix.rows < values) {
      fill_energies<Real, Bytes / 2>(matrix, energies);
      return;
    }
  }
  for (Index next = 0; next < matrix.rows; next += values) {
    const Index row = std::min(next, matrix.rows - values);
    const auto parts = sum_squares<Real, Bytes>(matrix.data + row, matrix.cols, matrix.col_stride);
    for (Index i = 0; i < values; ++i) energies(row + i) = parts[2 * i] + parts[(2 * i) + 1];
  }
}

}  // namespace

template <class Real>
RealVector row_energies(const Operand<Real>& matrix) {
  RealVector energies(matrix.rows);
  fill_energies<Real, kRegisterBytes>(matrix, energies);
  return energies;
}

template <class Real>
double energy_of(const Operand<Real>& matrix) {
  constexpr Index values = Packet<Real>::kValues;
  const Index whole = matrix.rows - (matrix.rows % values);
  double energy = 0;
  for (Index j = 0; j < matrix.cols; ++j) {
    const std::complex<Real>* const column = matrix.data + (j * matrix.col_stride);
    for (Index i = 0; i < whole; i += kRun) {
      const Index count = std::min(kRun, whole - i) / values;
      energy += lane_sum<Real>(sum_squares<Real, kRegisterBytes>(column + i, count, values));
    }
    for (Index i = whole; i < matrix.rows; ++i) energy += std::norm(Complex(column[i]));
  }
  return energy;
}

template RealVector row_energies(const Operand<float>&);
template RealVector row_energies(const Operand<double>&);
template double energy_of(const Operand<float>&);
template double energy_of(const Operand<double>&);

}  // namespace multistatic
