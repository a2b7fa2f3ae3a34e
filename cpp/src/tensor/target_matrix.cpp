#include "tensor/target_matrix.hpp"

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"

namespace multistatic {
namespace {

// Below this pivot the normal equations keep fewer than five digits, or three in single precision.
template <class Real>
constexpr double kLeastPivot = sizeof(Real) == sizeof(double) ? 1e-11 : 1e-4;

}  // namespace

template <class Real>
std::optional<MatrixOf<Real>> target_matrix(const TensorOf<Real>& tensor, Index rank,
                                            const std::vector<Index>& before,
                                            const std::vector<Index>& after) {
  if (std::ssize(before) * tensor.values.cols() < rank) return std::nullopt;
  MatrixOf<Real> gram(rank, rank), cross(rank, rank);
  for (std::size_t pair = 0; pair < before.size(); ++pair) {
    const Operand from = operand(tensor.values.middleRows(before[pair] * tensor.width, rank));
    const Operand to = operand(tensor.values.middleRows(after[pair] * tensor.width, rank));
    const Update update = pair == 0 ? Update::assign : Update::add;
    multiply(gram.data(), rank, from, from.transposed().conjugate(), update, true);
    multiply(cross.data(), rank, to, from.transposed().conjugate(), update);
  }
  if (!(gram.diagonal().real().minCoeff() > 0)) return std::nullopt;
  const PositiveInverse<Real> solved = invert_positive(std::move(gram));
  if (solved.smallest_pivot < kLeastPivot<Real>) return std::nullopt;
  return product(cross, solved.inverse);
}

template std::optional<MatrixOf<float>> target_matrix(const TensorOf<float>&, Index,
                                                      const std::vector<Index>&,
                                                      const std::vector<Index>&);
template std::optional<Matrix> target_matrix(const Tensor&, Index, const std::vector<Index>&,
                                             const std::vector<Index>&);

}  // namespace multistatic
