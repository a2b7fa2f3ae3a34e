// The error bars of a maximum-likelihood fit.
#pragma once

#include "locate/estimate.hpp"

namespace multistatic {

/// Each covariance is the Cramer-Rao bound at the fit, plus what the sensors' errors add.
Estimate with_covariances(const Problem& problem, const Solution& solution);

}  // namespace multistatic
