#include "tensor/joint_evd.hpp"

#include <numbers>
#include <type_traits>

#include "linalg/decompose.hpp"

namespace multistatic {
namespace {

/// The sweeps converge slowly, so clean data need an exact start. Single precision is chosen only
/// for data whose noise is larger than its tolerance.
template <class Real>
constexpr double kStartTolerance = std::is_same_v<Real, float> ? 1e-3 : 1e-15;

/// Two eigenvectors can share an eigenvalue in any one matrix, but hardly in a generic sum.
template <class Real>
Matrix generic_combination(const std::vector<MatrixOf<Real>>& matrices) {
  Matrix sum = Matrix::Zero(matrices.front().rows(), matrices.front().cols());
  for (std::size_t w = 0; w < matrices.size(); ++w) {
    const double turns = (2 - std::numbers::phi) * static_cast<double>(w * w);
    sum += std::polar(1.0, 2 * std::numbers::pi * turns) * matrices[w].template cast<Complex>();
  }
  return sum;
}

template <class Real>
std::vector<Matrix> in_double(const std::vector<MatrixOf<Real>>& matrices) {
  std::vector<Matrix> copies;
  copies.reserve(matrices.size());
  for (const auto& matrix : matrices) copies.emplace_back(matrix.template cast<Complex>());
  return copies;
}

}  // namespace

template <class Real>
Matrix joint_eigenvectors(const std::vector<MatrixOf<Real>>& matrices, JointEvdMethod method) {
  const Matrix sum = generic_combination(matrices);
  if (method != JointEvdMethod::gevd && matrices.size() > 1 && sum.rows() > 1) {
    Matrix vectors = method == JointEvdMethod::schur
                         ? joint_schur(matrices, schur_vectors(sum, kStartTolerance<Real>))
                         : joint_jacobi(in_double(matrices), eigenvectors(sum));
    for (auto vector : vectors.colwise()) vector *= 1 / vector.norm();
    if (vectors.allFinite()) return vectors;  // a defective set has no basis to converge to
  }
  return eigenvectors(sum);
}

template Matrix joint_eigenvectors(const std::vector<MatrixOf<float>>&, JointEvdMethod);
template Matrix joint_eigenvectors(const std::vector<Matrix>&, JointEvdMethod);

}  // namespace multistatic
