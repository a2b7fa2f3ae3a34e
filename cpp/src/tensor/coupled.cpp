#include "tensor/coupled.hpp"

#include <algorithm>

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"
#include "linalg/simd.hpp"

namespace multistatic {

namespace {

/// Columns of `rows` entries, `stride` entries apart.
struct Columns {
  const Complex* data;
  Index stride;
};

/// Sets `out` to the sum of `count` entrywise products of columns, x times y or its conjugate.
template <bool Conjugate, int Bytes = kRegisterBytes>
void sum_products(Complex* out, Index rows, Columns x, Columns y, Index count) {
  using P = Packet<double, Bytes>;
  if constexpr (P::kValues > 1) {
    if (rows < P::kValues) {
      sum_products<Conjugate, Bytes / 2>(out, rows, x, y, count);
      return;
    }
  }
  const auto signs = Conjugate ? P::pairs(1, -1) : P::pairs(-1, 1);
  for (Index next = 0; next < rows; next += P::kValues) {
    const Index row = std::min(next, rows - P::kValues);
    typename P::Type by_real{}, by_imag{};
    for (Index n = 0; n < count; ++n) {
      const auto left = P::load(x.data + (n * x.stride) + row),
                 right = P::load(y.data + (n * y.stride) + row);
      by_real += left * P::part(right, 0);
      by_imag += left * P::part(right, 1);
    }
    P::store(out + row, by_real + (signs * P::swapped(by_imag)));
  }
}

}  // namespace

Matrix khatri_rao(const Matrix& a, const Matrix& b) {
  const Index rows = b.rows(), width = b.cols();
  Matrix result(rows, width * a.cols());
  for (Index i = 0; i < a.cols(); ++i) {
    for (Index j = 0; j < width; ++j) {
      sum_products<false>(result.col((i * width) + j).data(), rows, {b.col(j).data(), 0},
                          {a.col(i).data(), 0}, 1);
    }
  }
  return result;
}

Matrix contract_shared(const Matrix& slices, const Matrix& b) {
  const Index rows = b.rows(), width = b.cols();
  Matrix result(rows, slices.cols() / width);
  for (Index i = 0; i < result.cols(); ++i) {
    sum_products<true>(result.col(i).data(), rows, {slices.col(i * width).data(), rows},
                       {b.data(), rows}, width);
  }
  return result;
}

Matrix contract_own(const Matrix& slices, const Matrix& a) {
  const Index rows = a.rows(), width = slices.cols() / a.cols();
  Matrix result(rows, width);
  for (Index j = 0; j < width; ++j) {
    sum_products<true>(result.col(j).data(), rows, {slices.col(j).data(), rows * width},
                       {a.data(), rows}, a.cols());
  }
  return result;
}

RealVector normalize_rows(Matrix& factor) {
  RealVector lengths = row_energies(factor).cwiseSqrt();
  for (Index r = 0; r < factor.rows(); ++r) {
    if (lengths(r) > 1e-140) {
      factor.row(r) *= 1 / lengths(r);
    } else {
      factor.row(r) = Vector::Unit(factor.cols(), 0).transpose();
    }
  }
  return lengths;
}

double als_sweep(const std::vector<Tensor>& tensors, Factors& factors) {
  auto& [a, b, c] = factors;
  const Index terms = b.rows();
  Matrix b_gram = row_gram(b);
  Matrix b_normal = Matrix::Zero(terms, terms), b_seen = Matrix::Zero(terms, b.cols());
  for (std::size_t m = 0; m < tensors.size(); ++m) {
    const Matrix slices = product(c[m].conjugate(), tensors[m].values.transpose());
    const Matrix c_gram = row_gram(c[m]);
    a[m] = product(invert_positive(Matrix(b_gram.cwiseProduct(c_gram))).inverse,
                   contract_shared(slices, b));
    b_normal += row_gram(a[m]).cwiseProduct(c_gram);
    b_seen += contract_own(slices, a[m]);
  }
  b = product(invert_positive(b_normal).inverse, b_seen);
  normalize_rows(b);
  b_gram = row_gram(b);
  double explained = 0;
  for (std::size_t m = 0; m < tensors.size(); ++m) {
    normalize_rows(a[m]);
    const Matrix seen = product(khatri_rao(a[m], b).conjugate(), tensors[m].values);
    c[m] = product(invert_positive(Matrix(row_gram(a[m]).cwiseProduct(b_gram))).inverse, seen);
    explained += inner(seen, c[m]);
  }
  return explained;
}

}  // namespace multistatic
