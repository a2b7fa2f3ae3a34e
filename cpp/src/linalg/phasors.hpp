// Complex exponentials, a register at a time.
#pragma once

#include <array>
#include <numbers>

#include "linalg/simd.hpp"

namespace multistatic {

/// exp(2 pi i turns) to a few units of rounding, for up to 2^50 turns.
///
/// A series gives the phasor of a quarter of the angle, and two squarings give the angle's.
inline ComplexLanes<double> phasors(Lanes<double> turns) {
  using L = Lanes<double>;
  // Adding and subtracting this rounds to a whole number.
  constexpr double kRounder = 0x1.8p52;
  // Terms of the Taylor series that reach rounding within an eighth of a turn.
  constexpr Index kTerms = 8;
  const L x = (turns - ((turns + kRounder) - kRounder)) * (std::numbers::pi / 2), xx = x * x;
  static constexpr auto kReciprocalFactorials = [] {
    std::array<double, (2 * kTerms) + 2> values{1};
    for (std::size_t n = 1; n < values.size(); ++n)
      values[n] = values[n - 1] / static_cast<double>(n);
    return values;
  }();
  L cosine = L{} + kReciprocalFactorials[2 * kTerms], sine = L{} + kReciprocalFactorials.back();
#pragma GCC unroll 8
  for (Index n = kTerms - 1; n >= 0; --n) {
    cosine = kReciprocalFactorials[2 * n] - (cosine * xx);
    sine = kReciprocalFactorials[(2 * n) + 1] - (sine * xx);
  }
  ComplexLanes<double> value{cosine, sine * x};
  for (int squarings = 0; squarings < 2; ++squarings) {
    value = {(value.re * value.re) - (value.im * value.im), 2 * value.re * value.im};
  }
  return value;
}

}  // namespace multistatic
