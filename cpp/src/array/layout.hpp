// A checked radar in the core's own coordinates: wavelengths, from the middle of the receivers.
#pragma once

#include <vector>

#include "array/array.hpp"

namespace multistatic {

struct Layout {
  /// Throws std::invalid_argument if the radar is not valid.
  explicit Layout(const Radar& radar);

  Index count() const { return std::ssize(arrays); }
  /// From `dimensions` coordinates in the caller's frame and unit.
  Vector3 to_core(const double* point) const;
  Vector3 to_world(const Vector3& point) const { return centre + (wavelength * point); }

  std::vector<Array> arrays;
  Index dimensions;
  double wavelength;
  Vector3 centre;
  /// The largest distance of a ray's origin from the origins' mean.
  double radius = 0;
};

/// Equation (15): the point nearest to one line through each array, with the sum of the
/// projections across the lines, inverted.
struct Crossing {
  Crossing(const Layout& layout, const std::vector<Vector3>& directions,
           const std::vector<bool>& used);
  Vector3 point;
  Matrix3 inverse;
};

}  // namespace multistatic
