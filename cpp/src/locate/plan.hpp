// Everything about a radar that can be worked out before any data.
#pragma once

#include <vector>

#include "array/layout.hpp"
#include "array/scanner.hpp"
#include "array/shifts.hpp"

namespace multistatic {

struct Plan {
  explicit Plan(const Radar& radar);

  Layout layout;
  std::vector<Scanner> scanners;
  std::vector<std::vector<ArrayShift>> shifts;
  /// Whether each array has grating lobes.
  std::vector<bool> ambiguous;
};

}  // namespace multistatic
