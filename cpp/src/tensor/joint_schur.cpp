#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "linalg/product.hpp"
#include "linalg/simd.hpp"
#include "tensor/joint_evd.hpp"

namespace multistatic {
namespace {

// With a fourth sweep the located targets gain less than the time costs; with two they suffer.
constexpr int kSweeps = 3;
// Each column starts from the last sweep's answer, so a few power steps suffice.
constexpr int kPowerSteps = 2;

/// Applies I - v v^H, in every lane, to `Count` columns of `size` entries. Entries lie `down`
/// apart, and columns `across`.
template <Index Count, class Real>
void reflect(const std::complex<Real>* v, Index size, ComplexLanes<Real>* x, Index down,
             Index across) {
  using C = ComplexLanes<Real>;
  std::array<ProductSum<Real>, Count> sums;
  const C* row = x;
  for (Index i = 0; i < size; ++i, row += down) {
#pragma GCC unroll 4
    for (Index n = 0; n < Count; ++n) sums[n].add(C::all(v[i]), row[n * across]);
  }
  std::array<C, Count> along;
#pragma GCC unroll 4
  for (Index n = 0; n < Count; ++n) along[n] = -sums[n].conjugated();
  for (Index i = 0; i < size; ++i, x += down) {
    const C weight = C::all(v[i]);
#pragma GCC unroll 4
    for (Index n = 0; n < Count; ++n) {
      C value = x[n * across];
      value.add(weight, along[n]);
      x[n * across] = value;
    }
  }
}

/// The forms left * G * right of all matrices G, one in each lane.
template <class Real>
class Forms {
  using C = ComplexLanes<Real>;
  using Value = std::complex<Real>;

 public:
  Forms(const std::vector<MatrixOf<Real>>& matrices, const Matrix& start)
      : size_(start.rows()),
        groups_(registers_for<Real>(std::ssize(matrices) + 1)),
        entries_(groups_ * size_ * size_),
        weights_(groups_),
        basis_(start.cast<Value>()),
        v_(size_),
        image_(size_),
        across_(size_) {
    const MatrixOf<Real> left = basis_.adjoint();
    const auto count = std::ssize(matrices);
    double energy = 0;
    for (Index w = 0; w < count; ++w) {
      const MatrixOf<Real> form = product(left, product(matrices[w], basis_));
      C* const group = &at(w / kLanes<Real>, 0, 0);
      for (Index n = 0; n < form.size(); ++n) group[n].set(w % kLanes<Real>, form(n));
      energy += parts_of(form).squaredNorm();
    }
    // The identity shares every basis. It ties the right factor to the inverse of the left one, so
    // that terms whose eigenvalues are proportional stay apart.
    const auto typical = static_cast<Real>(std::sqrt(energy / static_cast<double>(count * size_)));
    for (Index i = 0; i < size_; ++i) at(groups_ - 1, i, i).set(count % kLanes<Real>, typical);
  }

  /// Turns the rows, then the columns. Reflecting the forms in their antidiagonal keeps upper
  /// triangles upper and swaps left with right, so one routine serves both sides.
  void sweep() {
    for (const bool left : {true, false}) {
      for (Index j = 0; j + 1 < size_; ++j) concentrate(j, left);
      origin_ = left ? (size_ * size_) - 1 : 0;
      down_ = -std::exchange(across_, -down_);
    }
  }

  /// With form_w = U D_w V for unit upper triangular U and V, the eigenvectors are adjoint(left) U.
  /// U and V are solved from the diagonal outwards.
  Matrix eigenvectors() {
    Matrix gram(size_, size_), u = Matrix::Identity(size_, size_), v = u;
    for (Index j = 0; j < size_; ++j) {
      for (Index i = j; i < size_; ++i) gram(i, j) = along_diagonal(i, j, j);
    }
    mirror_lower(gram);
    for (Index gap = 1; gap < size_; ++gap) {
      for (Index i = 0, j = gap; j < size_; ++i, ++j) {
        Complex along_i = along_diagonal(i, i, j), along_j = along_diagonal(j, i, j);
        for (Index k = i + 1; k < j; ++k) {
          const Complex path = u(i, k) * v(k, j);
          along_i -= gram(i, k) * path;
          along_j -= gram(j, k) * path;
        }
        // The ridge decides between terms that have the same eigenvalue in every matrix.
        constexpr double ridge = 1 + (16 * double{std::numeric_limits<Real>::epsilon()});
        const double ii = gram(i, i).real() * ridge, jj = gram(j, j).real() * ridge;
        const double scale = 1 / ((ii * jj) - std::norm(gram(i, j)) + kTiny);
        u(i, j) = ((ii * along_j) - (gram(j, i) * along_i)) * scale;
        v(i, j) = ((jj * along_i) - (gram(i, j) * along_j)) * scale;
      }
    }
    return product(Matrix(basis_.template cast<Complex>()), u);
  }

 private:
  C& at(Index group, Index i, Index j) {
    return entries_[(group * size_ * size_) + origin_ + (i * down_) + (j * across_)];
  }

  /// The inner product, over the forms, of diagonal entry d with entry (i, j).
  Complex along_diagonal(Index d, Index i, Index j) {
    ProductSum<Real> sum;
    for (Index g = 0; g < groups_; ++g) sum.add(at(g, d, d), at(g, i, j));
    return Complex(sum.conjugated().sum());
  }

  /// Reflects rows j and below so as to move the most energy of column j onto the diagonal.
  void concentrate(Index j, bool left) {
    const Index rest = size_ - j;
    for (Index g = 0; g < groups_; ++g) weights_[g] = at(g, j, j);
    for (int step = 0;; ++step) {
      for (Index i = 0; i < rest; ++i) {
        ProductSum<Real> sum;
        for (Index g = 0; g < groups_; ++g) sum.add(weights_[g], at(g, j + i, j));
        v_(i) = sum.conjugated().sum();
      }
      if (step == kPowerSteps) break;
      for (Index g = 0; g < groups_; ++g) {
        ProductSum<Real> sum;
        for (Index i = 0; i < rest; ++i) sum.add(C::all(v_(i)), at(g, j + i, j));
        weights_[g] = sum.conjugated();
      }
    }
    auto v = v_.head(rest);
    const Real length = v.norm(), head = v(0).real();  // power steps keep it real and positive
    if (!(length > 1e-15 && length < 1e18)) return;
    v(0) += length;
    v *= 1 / std::sqrt(length * (length + head));
    for (Index g = 0; g < groups_; ++g) {
      Index k = 0;
      for (; k + 3 <= size_; k += 3) reflect<3>(v.data(), rest, &at(g, j, k), down_, across_);
      for (; k < size_; ++k) reflect<1>(v.data(), rest, &at(g, j, k), down_, across_);
    }
    if (!left) return;
    auto columns = basis_.rightCols(rest);
    multiply(image_.data(), size_, operand(columns), operand(v), Update::assign);
    multiply(columns.data(), size_, operand(image_), operand(v.adjoint()), Update::subtract);
  }

  Index size_, groups_;
  std::vector<C> entries_, weights_;
  /// adjoint(left)
  MatrixOf<Real> basis_;
  Eigen::VectorX<Value> v_, image_;
  /// Where entry (0, 0) lies, and the steps to the next row and column.
  Index origin_ = 0, down_ = 1, across_;
};

}  // namespace

template <class Real>
Matrix joint_schur(const std::vector<MatrixOf<Real>>& matrices, const Matrix& start) {
  Forms<Real> forms(matrices, start);
  for (int sweep = 0; sweep < kSweeps; ++sweep) forms.sweep();
  return forms.eigenvectors();
}

template Matrix joint_schur(const std::vector<MatrixOf<float>>&, const Matrix&);
template Matrix joint_schur(const std::vector<Matrix>&, const Matrix&);

}  // namespace multistatic
