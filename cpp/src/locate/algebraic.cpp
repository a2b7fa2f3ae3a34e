#include "locate/algebraic.hpp"

#include <algorithm>

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"
#include "linalg/rank_one.hpp"
#include "tensor/joint_evd.hpp"
#include "tensor/target_matrix.hpp"

namespace multistatic {
namespace {

// A direction with less than this share of the strongest one's energy is rounding error.
constexpr double kLeastEnergy = 1e-24;

RealVector direction_lengths(const Compressed& data) {
  RealVector energies = RealVector::Zero(data.width());
  for (const Tensor& tensor : data.tensors) energies += tensor.fibres().cwiseAbs2().rowwise().sum();
  return energies.cwiseSqrt();
}

std::vector<Tensor> whiten(const Compressed& data, const RealVector& lengths) {
  const Index rank = lengths.size();
  const Vector scales = lengths.cwiseInverse();
  std::vector<Tensor> white;
  for (const Tensor& tensor : data.tensors) {
    Matrix values(rank * tensor.height(), tensor.values.cols());
    Eigen::Map<Matrix>(values.data(), rank, values.size() / rank) =
        scales.asDiagonal() * tensor.fibres().topRows(rank);
    white.push_back({std::move(values), rank});
  }
  return white;
}

std::vector<Matrix> target_matrices(const Plan& plan, const std::vector<Tensor>& white) {
  std::vector<Matrix> matrices;
  for (std::size_t m = 0; m < white.size(); ++m) {
    for (const ArrayShift& shift : plan.shifts[m]) {
      if (auto matrix = target_matrix(white[m], shift.before, shift.after)) {
        matrices.push_back(*std::move(matrix));
      }
    }
  }
  return matrices;
}

Decomposition rank_one_factors(const std::vector<Tensor>& white, const Matrix& basis,
                               const RealVector& lengths, Index width) {
  const Index rank = basis.cols();
  Decomposition out{{{}, Matrix::Zero(rank, width), {}}, RealMatrix(rank, white.size())};
  out.factors.b.leftCols(rank) = basis.transpose() * lengths.asDiagonal();
  const Matrix unmix = normalize_rows(out.factors.b).asDiagonal() * inverse(basis);
  for (Index m = 0; m < std::ssize(white); ++m) {
    const Matrix terms = product(unmix, white[m].fibres());
    RankOne best = rank_one(terms, white[m].height());
    out.remainders.col(m) =
        (terms.cwiseAbs2().rowwise().sum() - best.right.cwiseAbs2().rowwise().sum()).cwiseMax(0);
    out.factors.a.push_back(std::move(best.left));
    out.factors.c.push_back(std::move(best.right));
  }
  return out;
}

}  // namespace

Index most_shifted_rows(const Plan& plan, const std::vector<Index>& pulses) {
  Index most = 0;
  for (std::size_t m = 0; m < pulses.size(); ++m) {
    for (const ArrayShift& shift : plan.shifts[m]) {
      most = std::max<Index>(most, std::ssize(shift.before) * pulses[m]);
    }
  }
  return most;
}

Decomposition decompose(const Problem& problem, Index rank, JointEvdMethod method) {
  const Plan& plan = problem.model.plan();
  const RealVector lengths = direction_lengths(problem.data);
  rank = std::min({rank, lengths.size(), most_shifted_rows(plan, problem.data.depths)});
  for (; rank > 0; --rank) {
    if (!(square(lengths.head(rank).minCoeff()) > kLeastEnergy * square(lengths(0)))) continue;
    const std::vector<Tensor> white = whiten(problem.data, lengths.head(rank));
    const std::vector<Matrix> matrices = target_matrices(plan, white);
    problem.effort.report("target matrices");
    if (matrices.empty()) continue;
    const Matrix basis = joint_eigenvectors(matrices, method);
    problem.effort.report("joint EVD");
    Decomposition out = rank_one_factors(white, basis, lengths.head(rank), lengths.size());
    problem.effort.report("rank-1 factors");
    return out;
  }
  return {};
}

}  // namespace multistatic
