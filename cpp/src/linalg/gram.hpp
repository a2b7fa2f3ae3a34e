// The Gram matrix of long rows, which is the largest single cost of a frame.
#pragma once

#include <vector>

#include "linalg/product.hpp"

namespace multistatic {

/// The sum of weights(m) blocks[m] adjoint(blocks[m]), for blocks whose columns are contiguous.
///
/// In single precision on x86-64 it is the Gram matrix of the blocks rounded to 16 bits, as if they
/// held noise 75 dB below their strongest row. Its trace is that of the blocks themselves.
MatrixOf<float> weighted_gram(const std::vector<Operand<float>>& blocks, const RealVector& weights);
Matrix weighted_gram(const std::vector<Operand<double>>& blocks, const RealVector& weights);

}  // namespace multistatic
