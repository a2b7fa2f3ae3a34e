// Section 3.1 of the paper: the coupled CPD through a joint eigenvalue decomposition.
#pragma once

#include "locate/fit.hpp"

namespace multistatic {

/// The second working condition of (12): the most rows that a shifted block has.
Index most_shifted_rows(const Plan& plan, const std::vector<Index>& pulses);

struct Decomposition {
  /// The rows of A and B have unit length.
  Factors factors;
  /// For each term and receiver, the energy that the rank-1 approximation leaves.
  RealMatrix remainders;
};

/// Up to `rank` terms: fewer if no target matrix has that rank, and none without any shift.
Decomposition decompose(const Problem& problem, Index rank, JointEvdMethod method);

}  // namespace multistatic
