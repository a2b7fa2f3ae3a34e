// Complex exponentials, a register at a time.
#pragma once

#include "linalg/matrix.hpp"

namespace multistatic {

/// exp(2 pi i turns) to a few units of rounding, for up to 2^50 turns.
Vector phasors(const RealVector& turns);

}  // namespace multistatic
