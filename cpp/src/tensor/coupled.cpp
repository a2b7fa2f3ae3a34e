#include "tensor/coupled.hpp"

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"

namespace multistatic {

Matrix khatri_rao(const Matrix& a, const Matrix& b) {
  const Index width = b.cols();
  Matrix result(a.rows(), width * a.cols());
  Matrix repeated(a.rows(), width);
  for (Index i = 0; i < a.cols(); ++i) {
    repeated.colwise() = a.col(i);
    result.middleCols(i * width, width) = repeated.cwiseProduct(b);
  }
  return result;
}

Matrix contract_shared(const Matrix& slices, const Matrix& b) {
  const Index width = b.cols(), height = slices.cols() / width;
  const Matrix weights = b.conjugate();
  Matrix result(b.rows(), height), weighted(b.rows(), width);
  const Vector ones = Vector::Ones(width);
  for (Index i = 0; i < height; ++i) {
    weighted = slices.middleCols(i * width, width).cwiseProduct(weights);
    multiply(result.col(i).data(), b.rows(), operand(weighted), operand(ones), Update::assign);
  }
  return result;
}

Matrix contract_own(const Matrix& slices, const Matrix& a) {
  const Index width = slices.cols() / a.cols();
  Matrix result = Matrix::Zero(a.rows(), width), repeated(a.rows(), width);
  for (Index i = 0; i < a.cols(); ++i) {
    repeated.colwise() = a.col(i);
    result += slices.middleCols(i * width, width).cwiseProduct(repeated.conjugate());
  }
  return result;
}

RealVector normalize_rows(Matrix& factor) {
  RealVector lengths = factor.cwiseAbs2().rowwise().sum().cwiseSqrt();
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
