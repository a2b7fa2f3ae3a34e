// What a method finds, in the core's own units, and its translation for the caller.
#pragma once

#include <vector>

#include "locate/assess.hpp"
#include "multistatic/locator.hpp"

namespace multistatic {

struct Estimate {
  struct Target {
    Place place;
    std::vector<View> views;           ///< From each receiver.
    std::vector<Matrix3> covariances;  ///< Of each of the place's blocks.
    double power = 0;                  ///< In the caller's units.
    bool strong = false;               ///< Enough receivers see it, far above the noise.
    bool reliable = false;
  };
  std::vector<Target> targets;
  RealVector noise, misfit;
  /// A receiver that was left out because the others agree without it.
  std::optional<Index> excluded;
  /// Leaving out any one of several would do.
  bool undecided = false;
  /// The residual's variance over that of the noise, where the two differ.
  double residual_level = 1;
  /// Weak echoes were left uncounted.
  bool shallow = false;
  /// The count stopped at the most that the data can support.
  bool crowded = false;
};

/// Fills in all but the covariances. Targets are reliable as far as the assessment can tell.
Estimate estimate_of(const Problem& problem, const Fit& fit, const Assessment& assessment);

/// How many receivers must see a reliable target.
inline int witnesses_needed(const Model& model) {
  return model.goal() == detail::Goal::positions ? 2 : 1;
}

/// Laid out as Result::covariances.
std::vector<double> world_covariances(const Model& model,
                                      const std::vector<Estimate::Target>& targets);

Result report(const Problem& problem, Estimate estimate, const Options& options);

/// The places of an earlier result. Throws std::invalid_argument if it is of another kind.
std::vector<Place> places_of(const Model& model, const Result& result);

}  // namespace multistatic
