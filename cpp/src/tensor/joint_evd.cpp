#include "tensor/joint_evd.hpp"

#include <numbers>

#include "linalg/decompose.hpp"

namespace multistatic {
namespace {

/// Two eigenvectors can share an eigenvalue in any one matrix, but hardly in a generic sum.
Matrix generic_combination(const std::vector<Matrix>& matrices) {
  Matrix sum = Matrix::Zero(matrices.front().rows(), matrices.front().cols());
  for (std::size_t w = 0; w < matrices.size(); ++w) {
    const double turns = (2 - std::numbers::phi) * static_cast<double>(w * w);
    sum += std::polar(1.0, 2 * std::numbers::pi * turns) * matrices[w];
  }
  return sum;
}

}  // namespace

Matrix joint_eigenvectors(const std::vector<Matrix>& matrices, JointEvdMethod method) {
  Matrix start = eigenvectors(generic_combination(matrices));
  if (method == JointEvdMethod::gevd || matrices.size() == 1 || start.rows() == 1) return start;
  const Matrix vectors = method == JointEvdMethod::schur ? joint_schur(matrices, start)
                                                         : joint_jacobi(matrices, start);
  const Matrix unit = vectors.colwise().normalized();
  return unit.allFinite() ? unit : start;  // a defective set has no basis to converge to
}

}  // namespace multistatic
