// Non-owning views of the caller's samples.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <vector>

namespace multistatic {

/// A three-way array of std::complex<float> or std::complex<double>. The library only reads it.
template <class Real>
struct CubeView {
  const std::complex<Real>* data = nullptr;
  std::array<std::ptrdiff_t, 3> shape{};
  /// Steps between neighbours along each axis, in elements. Zero and negative steps are allowed.
  std::array<std::ptrdiff_t, 3> strides{};

  CubeView() = default;

  /// A contiguous array whose last axis varies fastest.
  CubeView(const std::complex<Real>* first, std::ptrdiff_t size0, std::ptrdiff_t size1,
           std::ptrdiff_t size2)
      : data(first), shape{size0, size1, size2}, strides{size1 * size2, size2, 1} {}

  CubeView(const std::complex<Real>* first, std::array<std::ptrdiff_t, 3> sizes,
           std::array<std::ptrdiff_t, 3> steps)
      : data(first), shape(sizes), strides(steps) {}

  const std::complex<Real>& operator()(std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t k) const {
    return data[(i * strides[0]) + (j * strides[1]) + (k * strides[2])];
  }
};

/// One frame: a cube for each receiver, with axes (sensor, sample, pulse).
template <class Real>
using Cubes = std::vector<CubeView<Real>>;

}  // namespace multistatic
