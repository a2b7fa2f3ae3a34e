#include "locate/plan.hpp"

#include "array/direction.hpp"

namespace multistatic {

Plan::Plan(const Radar& radar) : layout(radar) {
  for (const Array& array : layout.arrays) {
    ambiguous.push_back(has_ambiguity(array, scanners.emplace_back(array)));
    shifts.push_back(find_shifts(array));
  }
}

}  // namespace multistatic
