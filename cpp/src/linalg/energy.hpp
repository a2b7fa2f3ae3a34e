// Sums of squares of matrices whose columns are contiguous.
#pragma once

#include "linalg/product.hpp"

namespace multistatic {

/// The squared length of each row.
template <class Real>
RealVector row_energies(const Operand<Real>& matrix);

template <class Derived>
RealVector row_energies(const Eigen::MatrixBase<Derived>& matrix) {
  return row_energies(operand(matrix.derived()));
}

/// The sum of all squares. Single precision holds only short parts of it.
template <class Real>
double energy_of(const Operand<Real>& matrix);

}  // namespace multistatic
