// The local fit: damped Gauss-Newton on all places and waveforms, with C projected out.
#pragma once

#include "locate/fit.hpp"

namespace multistatic {

/// Takes up to `steps` steps, and stops after one that gains less than `tolerance`.
Fit refine(const Problem& problem, Fit fit, double tolerance, int steps);

}  // namespace multistatic
