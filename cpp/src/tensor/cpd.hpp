// The coupled CPD of tensors with no array structure: compress, start, fit the cores, fit the data.
//
// Real tensors go through the same complex code. Every step keeps a zero imaginary part zero.
#pragma once

#include "multistatic/tensor.hpp"
#include "tensor/coupled.hpp"

namespace multistatic::cpd {

/// Checks its input; the contract is that of the public coupled_cpd.
template <class View, class Scalar>
CoupledCpd<Scalar> decompose(const std::vector<View>& views, int rank, const CpdOptions& options,
                             const CpdFactors<Scalar>* start);

/// Tensors with every axis cut to its leading directions, and the way back.
struct Cores {
  std::vector<Tensor> tensors;
  /// Orthonormal rows: a core's factor times its basis is a factor of the whole tensor.
  Factors bases;
};

/// An approximate multilinear SVD with at most `rank` directions an axis, strongest first.
Cores truncate_axes(const std::vector<Tensor>& tensors, Index rank);

struct Start {
  Factors factors;
  bool algebraic;
};

/// First factors for the tensors of truncate_axes. They come from a matrix pencil, exact without
/// noise, if some tensor has two axes of `rank` and a third of two or more; else from `seed`.
Start first_factors(const std::vector<Tensor>& cores, Index rank, bool real, unsigned seed);

struct Descent {
  double cost = 0;  ///< The energy of the residual.
  int iterations = 0;
  bool converged = false;
  double damping = 1e-2;  ///< Relative to the diagonal of the normal equations.
};

/// Damped Gauss-Newton on all factors at once. It carries on from `state`, until the count of
/// iterations there reaches the limit in `options`.
Descent descend(const std::vector<Tensor>& tensors, Factors& factors, const CpdOptions& options,
                Descent state);

}  // namespace multistatic::cpd
