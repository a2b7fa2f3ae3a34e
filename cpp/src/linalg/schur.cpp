#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"
#include "linalg/simd.hpp"

namespace multistatic {
namespace {

constexpr double kRounding = std::numeric_limits<double>::epsilon();
// An eigenvalue takes two or three sweeps. Every tenth uses an odd shift, to break a cycle.
constexpr int kMostQrSweeps = 60;

/// (x, y) becomes (c x + s y, c y - conj(s) x), for `count` pairs that lie `stride` apart.
template <int Bytes>
void rotate_pairs(Complex* x, Complex* y, Index count, Index stride, double c, Complex s) {
  using P = Packet<double, Bytes>;
  const auto crossed = P::pairs(-s.imag(), s.imag());
  for (Index i = 0; i < count; i += P::kValues) {
    const auto u = P::load(x + (i * stride)), v = P::load(y + (i * stride));
    P::store(x + (i * stride), (c * u) + (s.real() * v) + (crossed * P::swapped(v)));
    P::store(y + (i * stride), (c * v) - (s.real() * u) + (crossed * P::swapped(u)));
  }
}

/// The QR algorithm with plane rotations. U is stored on top of T, so they turn in one loop.
class QrIteration {
 public:
  QrIteration(const Matrix& matrix, double tolerance)
      : size_(matrix.rows()),
        negligible_(square(tolerance) / static_cast<double>(size_)),
        both_(Matrix::Zero((2 * size_) + Packet<double>::kValues, size_)) {
    both_.topRows(size_).setIdentity();
    both_.middleRows(size_, size_) = matrix * (1 / (matrix.norm() + kTiny));
    for (Index j = 0; j + 2 < size_; ++j) {
      for (Index i = size_ - 2; i > j; --i) {
        rotate(i, t(i, j), t(i + 1, j), j, size_);
        t(i + 1, j) = 0;
      }
    }
    for (Index last = size_ - 1; last > 0; --last) {
      for (int sweeps = 1; sweeps <= kMostQrSweeps && !deflates(last); ++sweeps) {
        Index first = last - 1;
        while (first > 0 && !deflates(first)) --first;
        sweep(first, last, sweeps % 10 == 0 ? odd_shift(last) : wilkinson_shift(last));
      }
      t(last, last - 1) = 0;
    }
  }

  Matrix unitary() const { return both_.topRows(size_); }
  /// At unit norm.
  Matrix triangle() const { return both_.middleRows(size_, size_); }

 private:
  Complex& t(Index i, Index j) { return both_(size_ + i, j); }

  bool deflates(Index i) {
    if (std::norm(t(i, i - 1)) > negligible_) return false;
    t(i, i - 1) = 0;
    return true;
  }

  /// The eigenvalue of the last 2 x 2 block that is nearer its last entry.
  Complex wilkinson_shift(Index i) {
    const Complex half = (t(i - 1, i - 1) - t(i, i)) / 2.0, off = t(i, i - 1) * t(i - 1, i);
    const Complex root = std::sqrt((half * half) + off);
    const Complex larger = (std::conj(half) * root).real() > 0 ? half + root : half - root;
    return t(i, i) - (off * std::conj(larger) / (std::norm(larger) + kTiny));
  }

  Complex odd_shift(Index i) { return t(i, i) + (Complex(0.6, 0.45) * std::abs(t(i, i - 1))); }

  void sweep(Index first, Index last, Complex shift) {
    rotate(first, t(first, first) - shift, t(first + 1, first), first,
           std::min(first + 2, last) + 1);
    for (Index i = first + 1; i < last; ++i) {
      rotate(i, t(i, i - 1), t(i + 1, i - 1), i - 1, std::min(i + 2, last) + 1);
      t(i + 1, i - 1) = 0;
    }
  }

  /// The similarity in rows and columns i and i + 1 that takes (x, y) to the first axis. T is zero
  /// in those rows before `column`, and in those columns from `rows` on.
  void rotate(Index i, Complex x, Complex y, Index column, Index rows) {
    if (std::norm(y) < 1e-120) return;
    if (std::norm(x) < 1e-160) x = 1e-80;
    const double scale = 1 / std::sqrt(std::norm(x) * (std::norm(x) + std::norm(y)));
    const double c = std::norm(x) * scale;
    const Complex s = x * std::conj(y) * scale;
    rotate_pairs<16>(&t(i, column), &t(i + 1, column), size_ - column, both_.rows(), c, s);
    rotate_pairs<kRegisterBytes>(&both_(0, i), &both_(0, i + 1), size_ + rows, 1, c, std::conj(s));
  }

  Index size_;
  double negligible_;
  Matrix both_;
};

}  // namespace

Matrix schur_vectors(const Matrix& matrix, double tolerance) {
  return QrIteration(matrix, tolerance).unitary();
}

Matrix eigenvectors(const Matrix& matrix) {
  const Index size = matrix.rows();
  const QrIteration schur(matrix, kRounding);
  const Matrix triangle = schur.triangle();
  Matrix vectors = Matrix::Identity(size, size);
  for (Index k = 1; k < size; ++k) {
    auto x = vectors.col(k);
    x.head(k) = triangle.col(k).head(k);
    for (Index i = k - 1; i >= 0; --i) {
      const Complex gap = triangle(k, k) - triangle(i, i);
      x(i) /= std::norm(gap) > square(kRounding) ? gap : Complex(kRounding);
      x.head(i) += x(i) * triangle.col(i).head(i);
      if (std::norm(x(i)) > 1e100) x.normalize();  // a defective matrix would overflow
    }
  }
  return product(schur.unitary(), vectors).colwise().normalized();
}

}  // namespace multistatic
