// Decompositions that know nothing of radar.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <functional>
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

/// Like CubeView, for real values.
struct RealCubeView {
  const double* data = nullptr;
  std::array<std::ptrdiff_t, 3> shape{};
  std::array<std::ptrdiff_t, 3> strides{};

  double operator()(std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t k) const {
    return data[(i * strides[0]) + (j * strides[1]) + (k * strides[2])];
  }
};

/// Entry (i, j, k) of tensor m is the sum over r of a[m](i, r) b(j, r) c[m](k, r). Each factor is
/// (length of its axis, rank), row-major.
template <class Scalar>
struct CpdFactors {
  std::vector<std::vector<Scalar>> a;
  std::vector<Scalar> b;
  std::vector<std::vector<Scalar>> c;
};

struct CpdOptions {
  /// Stop when a step promises to remove less than this share of the residual's energy.
  double tolerance = 1e-8;
  int max_iterations = 500;
  /// Of the start, where there is no algebraic one.
  unsigned seed = 0;
  /// Called before each iteration. It may throw to abandon the work.
  std::function<void()> monitor;
};

enum class CpdStatus {
  converged,        ///< At a minimum, which may be a local one.
  iteration_limit,  ///< Stopped at CpdOptions::max_iterations.
  degenerate,       ///< Large terms cancel one another, and mean little; try another rank.
};

/// Terms come strongest first. Columns of a and b have unit length and a positive largest entry.
template <class Scalar>
struct CoupledCpd : CpdFactors<Scalar> {
  /// The share of the tensors' energy that the terms explain.
  double fit = 0;
  int iterations = 0;
  CpdStatus status = CpdStatus::converged;
  /// Whether the start was algebraic, rather than seeded or given.
  bool algebraic = false;
};

/// Fits equation (1) of the paper to one or more tensors that share their second axis, by damped
/// Gauss-Newton. Of `start`, if given, only a and b are read.
///
/// Throws std::invalid_argument on sizes that disagree or pass a limit, and on NaN or infinity.
MULTISTATIC_API CoupledCpd<std::complex<double>> coupled_cpd(
    const Cubes<double>& tensors, int rank, const CpdOptions& options = {},
    const CpdFactors<std::complex<double>>* start = nullptr);
MULTISTATIC_API CoupledCpd<double> coupled_cpd(const std::vector<RealCubeView>& tensors, int rank,
                                               const CpdOptions& options = {},
                                               const CpdFactors<double>* start = nullptr);

}  // namespace multistatic
