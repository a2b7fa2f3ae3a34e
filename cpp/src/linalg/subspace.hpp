// The dominant left singular subspace of several matrices side by side.
#pragma once

#include <functional>
#include <vector>

#include "linalg/matrix.hpp"
#include "linalg/product.hpp"

namespace multistatic {

struct Subspace {
  /// Squared singular values, largest first: at least one for each basis vector.
  RealVector energies;
  /// Orthonormal columns.
  Matrix basis;
};

/// Given the leading energies known so far, how many basis vectors are wanted. An answer past
/// their number asks for more of them.
using WidthRule = std::function<Index(const RealVector& energies)>;

/// The subspace of [weights(0) blocks[0], weights(1) blocks[1], ...].
///
/// Blocks with few rows go through their Gram matrix. Tall ones go through subspace iteration,
/// whose time and memory are linear in the rows. Signal directions settle in two or three of its
/// passes, faint ones later, and those in the noise never.
template <class Real>
Subspace dominant_subspace(const std::vector<Operand<Real>>& blocks, const RealVector& weights,
                           const WidthRule& width, int most_passes);

/// A fixed matrix with no structure, the same on every machine.
Matrix generic_matrix(Index rows, Index cols, unsigned seed = 0);

}  // namespace multistatic
