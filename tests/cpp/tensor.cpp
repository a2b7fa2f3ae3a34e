// The joint EVD and the coupled CPD, checked against their definitions.
#include "check.hpp"
#include "scene.hpp"

namespace testing {
namespace {

constexpr std::ptrdiff_t kCount = 4;

/// Matrices (I + x y^T) D inv(I + x y^T), by the Sherman-Morrison formula, stored column by column.
template <class Real>
std::vector<std::complex<Real>> commuting_matrices(std::ptrdiff_t size) {
  std::mt19937 random(1);
  std::vector<Complex> x(size), y(size), diagonal(size), values;
  Complex pivot = 1;
  for (std::ptrdiff_t i = 0; i < size; ++i) {
    x[i] = gaussian(random);
    y[i] = gaussian(random);
    pivot += x[i] * y[i];
  }
  for (std::ptrdiff_t w = 0; w < kCount; ++w) {
    for (Complex& value : diagonal) value = gaussian(random);
    for (std::ptrdiff_t j = 0; j < size; ++j) {
      for (std::ptrdiff_t i = 0; i < size; ++i) {
        Complex& entry = values.emplace_back();
        for (std::ptrdiff_t k = 0; k < size; ++k) {
          entry += (Complex(i == k) + (x[i] * y[k])) * diagonal[k] *
                   (Complex(k == j) - (x[k] * y[j] / pivot));
        }
      }
    }
  }
  return {values.begin(), values.end()};
}

template <class Real>
void check_joint_evd(std::ptrdiff_t size, double tolerance) {
  const auto values = commuting_matrices<Real>(size);
  const ms::CubeView<Real> matrices(values.data(), {kCount, size, size}, {size * size, 1, size});
  using Method = ms::JointEvdMethod;
  for (const Method method : {Method::schur, Method::jacobi, Method::gevd}) {
    const ms::JointEvd found = ms::joint_evd(matrices, method);
    CHECK(found.residual < tolerance);
    for (std::ptrdiff_t w = 0; w < kCount; ++w) {
      for (std::ptrdiff_t r = 0; r < size; ++r) {
        double length = 0;
        for (std::ptrdiff_t i = 0; i < size; ++i) {
          Complex rest = -found.values.at((w * size) + r) * found.vectors.at((i * size) + r);
          for (std::ptrdiff_t j = 0; j < size; ++j) {
            rest += Complex(matrices(w, i, j)) * found.vectors[(j * size) + r];
          }
          CHECK(std::abs(rest) < tolerance);
          length += std::norm(found.vectors[(i * size) + r]);
        }
        CHECK(std::abs(length - 1) < 1e-12);
      }
    }
  }
}

TEST(tensor, joint_evd_of_doubles) {
  for (const std::ptrdiff_t size : {1, 2, 5, 13}) check_joint_evd<double>(size, 1e-11);
}

TEST(tensor, joint_evd_of_floats) { check_joint_evd<float>(5, 1e-4); }

TEST(tensor, unrelated_matrices_leave_a_residual) {
  std::mt19937 random(2);
  std::vector<Complex> values(kCount * 5 * 5);
  for (Complex& value : values) value = gaussian(random);
  CHECK(ms::joint_evd(ms::CubeView<double>(values.data(), kCount, 5, 5)).residual > 0.1);
}

TEST(tensor, coupled_cpd_rebuilds_complex_tensors) {
  const Scene scene;
  const auto values = scene.simulate(0);
  const ms::Cubes<double> cubes = scene.views(values);
  const auto found = ms::coupled_cpd(cubes, 3);
  for (std::size_t m = 0; m < cubes.size(); ++m) {
    Complex entry = 0;
    for (int r = 0; r < 3; ++r) {
      entry += found.a[m][(8 * 3) + r] * found.b[(10 * 3) + r] * found.c[m][(4 * 3) + r];
    }
    CHECK(std::abs(entry - cubes[m](8, 10, 4)) < 1e-6);
  }
  CHECK(ms::coupled_cpd(cubes, 3, {}, &found).fit > 1 - 1e-10);
  CHECK(ms::coupled_cpd(cubes, 2).fit < 0.999);
  CHECK_REFUSED("rank", ms::coupled_cpd(cubes, 0));
}

TEST(tensor, coupled_cpd_fits_a_real_tensor) {
  std::vector<double> values;
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 5; ++j) {
      for (int k = 0; k < 3; ++k) values.push_back(std::pow(0.9, i + j + k) + (i * j * k));
    }
  }
  const ms::RealCubeView tensor{values.data(), {4, 5, 3}, {15, 3, 1}};
  CHECK(ms::coupled_cpd({tensor}, 2).fit > 1 - 1e-10);
}

}  // namespace
}  // namespace testing
