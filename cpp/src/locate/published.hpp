// The method of Liao, Gong, Liu and So (arXiv:2501.15136), section 3.
#pragma once

#include "locate/estimate.hpp"

namespace multistatic {

/// Exactly `targets` targets. The data must be compressed to that width.
Estimate published_method(const Problem& problem, Index targets, JointEvdMethod method);

}  // namespace multistatic
