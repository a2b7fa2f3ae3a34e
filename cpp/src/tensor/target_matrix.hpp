// Equation (10): a shift invariance of A turns the CPD into an eigenvalue problem.
#pragma once

#include <optional>
#include <vector>

#include "tensor/coupled.hpp"

namespace multistatic {

/// The J x J matrix B Z inv(B) that best takes the slices `before` to the slices `after`.
///
/// B must be square, and the tensor should be whitened along the shared axis, because this solves
/// the normal equations. There is no result if the slices `before` lack full rank.
template <class Real>
std::optional<MatrixOf<Real>> target_matrix(const TensorOf<Real>& tensor,
                                            const std::vector<Index>& before,
                                            const std::vector<Index>& after);

}  // namespace multistatic
