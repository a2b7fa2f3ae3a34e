// Decompositions that know nothing of radar.
#pragma once

#include <complex>
#include <vector>

#include "multistatic/export.hpp"
#include "multistatic/views.hpp"

namespace multistatic {

enum class JointEvdMethod {
  schur,   ///< Simultaneous generalized Schur form, started from `gevd`.
  jacobi,  ///< Sweeps of elementary similarity transforms, started from `gevd`.
  gevd,    ///< Eigenvectors of one generic combination of the matrices.
};

struct JointEvd {
  /// (size, size), row-major; each column is a common eigenvector of unit length.
  std::vector<std::complex<double>> vectors;
  /// (matrices, size), row-major.
  std::vector<std::complex<double>> values;
  /// Norm of G - V diag(values) inv(V) over the norm of G, all matrices together. It is near zero
  /// only if the matrices do share a basis of eigenvectors.
  double residual = 0;
};

/// Finds V such that inv(V) G V is nearly diagonal for every G, as in equation (11) of the paper.
///
/// `matrices` has axes (matrix, row, column) and must be square and finite; otherwise this throws
/// std::invalid_argument.
MULTISTATIC_API JointEvd joint_evd(const CubeView<double>& matrices,
                                   JointEvdMethod method = JointEvdMethod::schur);
MULTISTATIC_API JointEvd joint_evd(const CubeView<float>& matrices,
                                   JointEvdMethod method = JointEvdMethod::schur);

}  // namespace multistatic
