// Views of NumPy arrays, and NumPy arrays from the core's vectors.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cstdint>
#include <vector>

#include "multistatic/views.hpp"

namespace multistatic::python {

namespace py = pybind11;

/// Whether the core can read the array where it lies.
template <class Real>
bool is_viewable(const py::handle& object) {
  using Value = std::complex<Real>;
  if (!py::isinstance<py::array_t<Value>>(object)) return false;
  const auto array = py::reinterpret_borrow<py::array>(object);
  if (array.ndim() != 3 || reinterpret_cast<std::uintptr_t>(array.data()) % alignof(Value) != 0) {
    return false;
  }
  constexpr auto size = static_cast<py::ssize_t>(sizeof(Value));
  return array.strides(0) % size == 0 && array.strides(1) % size == 0 &&
         array.strides(2) % size == 0;
}

/// Replaces `array` with a copy if its type or layout demands one. The view lives as long as it.
template <class Real>
CubeView<Real> view(py::array& array) {
  using Value = std::complex<Real>;
  if (array.ndim() != 3) throw py::value_error("expected an array with three axes");
  if (!is_viewable<Real>(array)) array = array.attr("astype")(py::dtype::of<Value>(), "C");
  constexpr auto size = static_cast<py::ssize_t>(sizeof(Value));
  return {static_cast<const Value*>(array.data()),
          {array.shape(0), array.shape(1), array.shape(2)},
          {array.strides(0) / size, array.strides(1) / size, array.strides(2) / size}};
}

template <class Real>
Cubes<Real> views(std::vector<py::array>& arrays) {
  Cubes<Real> cubes;
  cubes.reserve(arrays.size());
  for (py::array& array : arrays) cubes.push_back(view<Real>(array));
  return cubes;
}

/// A row-major copy. `Element` may name another type of the values' size.
template <class Value, class Element = Value, class... Sizes>
py::array to_array(const std::vector<Value>& values, Sizes... sizes) {
  static_assert(sizeof(Element) == sizeof(Value));
  py::array_t<Element> array(py::array::ShapeContainer{static_cast<py::ssize_t>(sizes)...});
  std::copy_n(reinterpret_cast<const char*>(values.data()), array.nbytes(),
              reinterpret_cast<char*>(array.mutable_data()));
  return array;
}

template <class Value>
std::vector<Value> to_vector(const py::handle& object) {
  if (object.is_none()) return {};
  const auto array = object.cast<py::array_t<Value, py::array::c_style | py::array::forcecast>>();
  return {array.data(), array.data() + array.size()};
}

template <class Call>
auto without_gil(const Call& call) {
  const py::gil_scoped_release released;
  return call();
}

void bind_locator(py::module_& module);
void bind_tensor(py::module_& module);

}  // namespace multistatic::python
