#include "linalg/phasors.hpp"

#include <algorithm>
#include <numbers>

#include "linalg/simd.hpp"

namespace multistatic {
namespace {

// Adding and subtracting this rounds to a whole number.
constexpr double kRounder = 0x1.8p52;
// Terms of the Taylor series that reach rounding within an eighth of a turn.
constexpr int kTerms = 8;

}  // namespace

// The series gives the phasor of a quarter of the angle, and two squarings give the angle's.
Vector phasors(const RealVector& turns) {
  using L = Lanes<double>;
  const Index size = turns.size();
  Vector result(size);
  for (Index first = 0; first < size; first += kLanes<double>) {
    const auto at = [&](Index lane) { return std::min(first + lane, size - 1); };
    const L whole = Packet<double>::generate([&](Index lane) { return turns(at(lane)); });
    const L x = (whole - ((whole + kRounder) - kRounder)) * (std::numbers::pi / 2), xx = x * x;
    L cosine = L{} + 1, sine = cosine;
#pragma GCC unroll 8
    for (int n = kTerms; n > 0; --n) {
      cosine = 1 - (cosine * (xx * (1.0 / ((2 * n) * ((2 * n) - 1)))));
      sine = 1 - (sine * (xx * (1.0 / ((2 * n) * ((2 * n) + 1)))));
    }
    ComplexLanes<double> value{cosine, sine * x};
    for (int squarings = 0; squarings < 2; ++squarings) {
      value = {(value.re * value.re) - (value.im * value.im), 2 * value.re * value.im};
    }
    for (Index lane = 0; lane < kLanes<double>; ++lane) result(at(lane)) = value.get(lane);
  }
  return result;
}

}  // namespace multistatic
