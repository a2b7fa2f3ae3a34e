#include "linalg/subspace.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "linalg/decompose.hpp"
#include "linalg/gram.hpp"
#include "linalg/hermitian.hpp"

namespace multistatic {
namespace {

// Up to here the Gram matrix and its eigenvalues cost less than the iteration.
constexpr Index kMostGramRows = 144;
// Spare vectors, which speed the convergence of the last wanted ones.
constexpr Index kSpare = 4;
constexpr Index kFirstBlock = 16;
constexpr Index kFirstValues = 32, kFirstWanted = 10;
constexpr double kSettled = 0.01;

/// Lanczos steps that resolve `count` eigenvalues: over one for each, since they may come in a
/// tight cluster, and more for those at the edge of the noise. Data that need double precision may
/// have eigenvalues that are exactly equal, and get all the steps.
template <class Real>
Index steps_for(Index count, Index rows, Resolve resolve) {
  if (sizeof(Real) == sizeof(double)) return rows;
  return resolve == Resolve::strong ? (3 * count / 2) + std::lround(std::sqrt(rows))
                                    : (2 * count) + std::lround(1.6 * std::sqrt(rows));
}

template <class Real>
Subspace by_gram(const std::vector<Operand<Real>>& blocks, const RealVector& weights,
                 const WidthRule& width, Resolve resolve) {
  const Index rows = blocks.front().rows;
  const double largest = weights.maxCoeff();
  HermitianEigen eigen(weighted_gram(blocks, (weights / largest).cwiseAbs2()), 0);
  for (Index count = std::max(kFirstWanted, width(RealVector()));;) {
    eigen.advance(steps_for<Real>(count, rows, resolve));
    const RealVector values = eigen.values(std::min(eigen.steps(), std::max(kFirstValues, count)));
    const RealVector energies = square(largest) * values.cwiseMax(0);
    const Index wanted = std::min(rows, width(energies));
    if (wanted <= values.size() && (wanted <= count || eigen.steps() == rows)) {
      return {energies, eigen.vectors_of(values.head(wanted))};
    }
    count = wanted > values.size() ? 2 * wanted : wanted;
  }
}

/// adjoint(basis) times the Gram matrix, which is never formed.
template <class Real>
Matrix apply_gram(const std::vector<Operand<Real>>& blocks, const RealVector& weights,
                  const Matrix& basis) {
  const MatrixOf<Real> analysis = basis.adjoint().template cast<std::complex<Real>>();
  Matrix sum = Matrix::Zero(analysis.rows(), analysis.cols());
  MatrixOf<Real> image(analysis.rows(), analysis.cols()), scores;
  for (Index m = 0; m < weights.size(); ++m) {
    scores.resize(analysis.rows(), blocks[m].cols);
    multiply(scores.data(), scores.rows(), operand(analysis), blocks[m], Update::assign);
    multiply(image.data(), image.rows(), operand(scores), blocks[m].transposed().conjugate(),
             Update::assign);
    sum += square(weights(m)) * image.template cast<Complex>();
  }
  return sum;
}

template <class Real>
Subspace by_iteration(const std::vector<Operand<Real>>& blocks, const RealVector& weights,
                      const WidthRule& width, Resolve resolve) {
  const Index rows = blocks.front().rows;
  const int most_passes = resolve == Resolve::strong ? 3 : 5;
  const auto block_for = [&](Index wanted) { return std::min(rows, wanted + kSpare); };
  Matrix span = generic_matrix(rows, std::max(kFirstBlock, block_for(width(RealVector()))));
  RealVector previous;
  for (int pass = 1;; ++pass) {
    const Matrix basis = orthonormal_basis(span);
    const Matrix image = apply_gram(blocks, weights, basis);
    const HermitianEigen ritz(product(image, basis));
    const RealVector energies = ritz.values().cwiseMax(0);
    const Index size = basis.cols(), wanted = std::min(rows, width(energies));
    span = product(ritz.vectors(size).adjoint(), image).adjoint();
    if (block_for(wanted) > size) {
      const Index more = std::min(rows, std::max(block_for(wanted), size * 3 / 2)) - size;
      span.conservativeResize(rows, size + more);
      span.rightCols(more) = generic_matrix(rows, more, static_cast<unsigned>(size));
      previous.resize(0);
      pass = 0;
      continue;
    }
    const auto settled = [&] {
      const auto now = energies.head(wanted).array();
      return (now - previous.head(wanted).array() <= (kSettled * now) + (1e-14 * energies(0)))
          .all();
    };
    if (pass == most_passes || (previous.size() > 0 && settled())) {
      return {energies, orthonormal_basis(span.leftCols(wanted))};
    }
    previous = energies;
  }
}

}  // namespace

template <class Real>
Subspace dominant_subspace(const std::vector<Operand<Real>>& blocks, const RealVector& weights,
                           const WidthRule& width, Resolve resolve) {
  return blocks.front().rows <= kMostGramRows ? by_gram(blocks, weights, width, resolve)
                                              : by_iteration(blocks, weights, width, resolve);
}

template Subspace dominant_subspace(const std::vector<Operand<float>>&, const RealVector&,
                                    const WidthRule&, Resolve);
template Subspace dominant_subspace(const std::vector<Operand<double>>&, const RealVector&,
                                    const WidthRule&, Resolve);

Matrix generic_matrix(Index rows, Index cols, unsigned seed) {
  std::mt19937 engine(seed);  // the standard fixes this sequence, though not its distributions
  const auto draw = [&] { return std::ldexp(static_cast<double>(engine()), -31) - 1; };
  Matrix matrix(rows, cols);
  for (Complex& entry : matrix.reshaped()) entry = Complex{draw(), draw()};
  return matrix;
}

}  // namespace multistatic
