#include <cmath>

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"
#include "tensor/joint_evd.hpp"

namespace multistatic {
namespace {

constexpr int kMostSweeps = 30;
// A sweep that removes less than this share of the off-diagonal energy is the last.
constexpr double kLeastProgress = 0.02;
constexpr int kMostHalvings = 8;

/// The matrices inv(V) G V, stored so that each entry is one contiguous vector over the matrices.
class SimilarForms {
 public:
  SimilarForms(const std::vector<Matrix>& matrices, Matrix start)
      : size_(start.rows()), vectors_(std::move(start)), entries_(matrices.size(), size_ * size_) {
    const Matrix dual = inverse(vectors_);
    for (Index w = 0; w < entries_.rows(); ++w) {
      entries_.row(w) = product(dual, product(matrices[w], vectors_)).reshaped().transpose();
    }
  }

  const Matrix& vectors() const { return vectors_; }

  double off_diagonal_energy() {
    double energy = 0;
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < size_; ++i) energy += i == j ? 0 : entry(i, j).squaredNorm();
    }
    return energy;
  }

  /// Applies the I + x e_p e_q^T that lowers the off-diagonal energy most, to first order in entry
  /// (p, q) and exactly in the others. Returns the energy removed.
  double shear(Index p, Index q) {
    Complex slope = 0;
    double curvature = 0;
    for (Index k = 0; k < size_; ++k) {
      if (k == p || k == q) continue;
      slope += entry(k, p).dot(entry(k, q)) - entry(q, k).dot(entry(p, k));
      curvature += entry(k, p).squaredNorm() + entry(q, k).squaredNorm();
    }
    gap_ = entry(p, p) - entry(q, q);
    Complex x = -(slope + gap_.dot(entry(p, q))) / (curvature + gap_.squaredNorm() + kTiny);
    if (std::norm(x) > 1) x /= std::sqrt(std::norm(x));  // keeps the basis well conditioned
    for (int halvings = 0; halvings < kMostHalvings; ++halvings, x /= 2) {
      const double change = (entry(p, q) + (x * gap_) - (x * x * entry(q, p))).squaredNorm() -
                            entry(p, q).squaredNorm() + (2 * (std::conj(x) * slope).real()) +
                            (std::norm(x) * curvature);
      if (change < 0) {
        entries_.middleCols(q * size_, size_) += x * entries_.middleCols(p * size_, size_);
        for (Index k = 0; k < size_; ++k) entry(p, k) -= x * entry(q, k);
        vectors_.col(q) += x * vectors_.col(p);
        return -change;
      }
    }
    return 0;
  }

 private:
  Matrix::ColXpr entry(Index i, Index j) { return entries_.col(i + (j * size_)); }

  Index size_;
  Matrix vectors_;
  Matrix entries_;
  Vector gap_;
};

}  // namespace

Matrix joint_jacobi(const std::vector<Matrix>& matrices, const Matrix& start) {
  SimilarForms forms(matrices, start);
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    const double before = forms.off_diagonal_energy();
    double removed = 0;
    for (Index q = 1; q < start.rows(); ++q) {
      for (Index p = 0; p < q; ++p) {
        removed += forms.shear(p, q);
        removed += forms.shear(q, p);
      }
    }
    if (removed <= kLeastProgress * before || before < 1e-26) break;
  }
  return forms.vectors();
}

}  // namespace multistatic
