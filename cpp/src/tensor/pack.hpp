// The one pass over the caller's samples that checks, scales and reorders them.
#pragma once

#include <stdexcept>
#include <vector>

#include "linalg/product.hpp"
#include "multistatic/views.hpp"

namespace multistatic {

/// Thrown when an input entry is NaN or infinite.
struct NotFinite : std::invalid_argument {
  explicit NotFinite(Index which) : std::invalid_argument("not finite"), tensor(which) {}
  Index tensor;
};

/// The cubes as matrices at a scale safe to square. Column k + i K holds the fibre (i, :, k).
template <class Real>
struct Packed {
  std::vector<Operand<Real>> blocks;
  /// The amplitude in the caller's units that 1 stands for.
  RealVector unit;
  RealVector energy;
  /// The sizes of the shared axis and of each last one, without slices that are all zero: blanked
  /// pulses and padding hold no noise.
  Index length = 0;
  std::vector<Index> depths;
};

/// Slice i of cube m is multiplied by factors[m](i), unless factors[m] is empty. The result lives
/// in `storage`.
template <class Real, class Input>
Packed<Real> pack(const Cubes<Input>& cubes, const std::vector<Vector>& factors,
                  MatrixOf<Real>& storage);

}  // namespace multistatic
