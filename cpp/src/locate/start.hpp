// Terms to start the search from, or to restart it.
#pragma once

#include "locate/fit.hpp"
#include "multistatic/locator.hpp"

namespace multistatic {

/// The joint EVD at the rank that the data support, keeping the terms that look like one target.
/// It is empty for arrays with no shift invariance.
Terms algebraic_start(const Problem& problem, const Options& options);

/// Known places with waveforms found afresh, since those may change from frame to frame.
Terms warm_start(const Problem& problem, const std::vector<Place>& places);

/// Frees the responses for some sweeps of alternating least squares, then sends each term back to
/// its best place. This undoes rays swapped between neighbours, and ghosts made of borrowed rays.
Terms loosen(const Problem& problem, const Fit& fit, int sweeps);

}  // namespace multistatic
