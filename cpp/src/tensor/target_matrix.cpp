#include "tensor/target_matrix.hpp"

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"

namespace multistatic {
namespace {

// Below this pivot the normal equations keep fewer than five digits.
constexpr double kLeastPivot = 1e-11;

}  // namespace

std::optional<Matrix> target_matrix(const Tensor& tensor, const std::vector<Index>& before,
                                    const std::vector<Index>& after) {
  const Index rank = tensor.width;
  if (std::ssize(before) * tensor.values.cols() < rank) return std::nullopt;
  Matrix gram = Matrix::Zero(rank, rank), cross = Matrix::Zero(rank, rank);
  for (std::size_t pair = 0; pair < before.size(); ++pair) {
    const auto from = tensor.values.middleRows(before[pair] * rank, rank);
    add_product(gram, from, from.adjoint());
    add_product(cross, tensor.values.middleRows(after[pair] * rank, rank), from.adjoint());
  }
  if (!(gram.diagonal().real().minCoeff() > 0)) return std::nullopt;
  const PositiveInverse solved = invert_positive(std::move(gram));
  if (solved.smallest_pivot < kLeastPivot) return std::nullopt;
  return product(cross, solved.inverse);
}

}  // namespace multistatic
