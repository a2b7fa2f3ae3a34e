// The search's move for directions, where only the waveforms tell which rays belong together.
#pragma once

#include <optional>

#include "locate/fit.hpp"

namespace multistatic {

/// The terms with each receiver's rays dealt out again, by the waveforms that it alone hears along
/// them. There is no result if none moves, or if the places are positions.
std::optional<Terms> paired_again(const Problem& problem, const Fit& fit);

}  // namespace multistatic
