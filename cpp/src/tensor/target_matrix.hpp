// Equation (10): a shift invariance of A turns the CPD into an eigenvalue problem.
#pragma once

#include <optional>
#include <vector>

#include "tensor/coupled.hpp"

namespace multistatic {

/// The matrix B Z inv(B) that best takes the slices `before` to the slices `after`, in the first
/// `rank` directions of the shared axis, where B must be square.
///
/// Those directions should be about orthogonal in the data, because this solves the normal
/// equations. There is no result if the slices `before` lack full rank.
template <class Real>
std::optional<MatrixOf<Real>> target_matrix(const TensorOf<Real>& tensor, Index rank,
                                            const std::vector<Index>& before,
                                            const std::vector<Index>& after);

}  // namespace multistatic
