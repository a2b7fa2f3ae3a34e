#include "array/shifts.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace multistatic {
namespace {

// Displacements within this many wavelengths are one: it costs under a degree of phase, and it
// admits coordinates that were typed to a few digits.
constexpr double kTolerance = 2e-3;
// As many as the paper takes from each receiver. More cost time and add little.
constexpr std::size_t kWanted = 4;
// Large arrays have thousands of shifts; the choice is made among the best of them.
constexpr std::size_t kMostCandidates = 256;

struct Pair {
  double key;
  std::int32_t before, after;
};

using Sensors = Eigen::Matrix<double, 3, Eigen::Dynamic>;

/// Every pair once, sorted along a direction that no lattice shares.
std::vector<Pair> sorted_pairs(const Sensors& sensors) {
  const RealVector keys = sensors.transpose() * Vector3(0.8191725134, 0.4710436067, 0.3272004779);
  std::vector<Pair> pairs;
  for (std::int32_t j = 1; j < sensors.cols(); ++j) {
    for (std::int32_t i = 0; i < j; ++i) {
      if ((sensors.col(i) - sensors.col(j)).norm() < 10 * kTolerance) continue;
      const double key = keys(j) - keys(i);
      pairs.push_back(key >= 0 ? Pair{key, i, j} : Pair{-key, j, i});
    }
  }
  std::ranges::sort(pairs, {}, &Pair::key);
  return pairs;
}

void keep_best(std::vector<ArrayShift>& shifts) {
  const auto order = [](const ArrayShift& shift) {
    return std::pair(-std::ssize(shift.before), std::round(shift.offset.norm() / kTolerance / 7));
  };
  std::ranges::stable_sort(shifts, {}, order);
  if (shifts.size() > kMostCandidates) shifts.resize(kMostCandidates);
}

std::vector<ArrayShift> candidates(const Sensors& sensors) {
  const std::vector<Pair> pairs = sorted_pairs(sensors);
  const auto offset = [&](const Pair& p) -> Vector3 {
    return sensors.col(p.after) - sensors.col(p.before);
  };
  std::vector<bool> taken(pairs.size());
  std::vector<ArrayShift> shifts;
  for (std::size_t first = 0; first < pairs.size(); ++first) {
    if (taken[first]) continue;
    ArrayShift shift{offset(pairs[first]), {}, {}};
    for (auto p = first; p < pairs.size() && pairs[p].key <= pairs[first].key + kTolerance; ++p) {
      if (taken[p] || (offset(pairs[p]) - shift.offset).squaredNorm() > square(kTolerance))
        continue;
      taken[p] = true;
      shift.before.push_back(pairs[p].before);
      shift.after.push_back(pairs[p].after);
    }
    if (shift.before.size() >= 2) shifts.push_back(std::move(shift));
    if (shifts.size() == 4 * kMostCandidates) keep_best(shifts);
  }
  keep_best(shifts);
  return shifts;
}

bool is_multiple(const Vector3& offset, const Vector3& step) {
  const double times = std::round(offset.dot(step) / step.squaredNorm());
  return (offset - times * step).norm() < (1 + std::abs(times)) * kTolerance;
}

}  // namespace

std::vector<ArrayShift> find_shifts(const Array& array) {
  const Sensors sensors = array.rotation.transpose().lazyProduct(array.offsets.transpose());
  const std::vector<ArrayShift> all = candidates(sensors);
  std::vector<std::size_t> chosen;
  const auto choose = [&](auto&& suits) {
    for (std::size_t s = 0; s < all.size() && chosen.size() < kWanted; ++s) {
      if (std::ranges::find(chosen, s) == chosen.end() && suits(all[s])) chosen.push_back(s);
    }
  };
  Matrix3 unspanned = Matrix3::Identity();
  choose([&](const ArrayShift& shift) {
    const Vector3 beyond = unspanned * shift.offset.normalized();
    if (beyond.norm() < 0.1) return false;
    unspanned -= beyond.normalized() * beyond.normalized().transpose();
    return true;
  });
  choose([&](const ArrayShift& shift) {
    return std::ranges::none_of(chosen,
                                [&](auto s) { return is_multiple(shift.offset, all[s].offset); });
  });
  choose([&](const ArrayShift& shift) { return 2 * shift.before.size() >= all[0].before.size(); });

  std::ranges::sort(chosen);
  std::vector<ArrayShift> shifts;
  shifts.reserve(chosen.size());
  for (const std::size_t s : chosen) shifts.push_back(all[s]);
  return shifts;
}

}  // namespace multistatic
