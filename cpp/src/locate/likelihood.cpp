#include "locate/likelihood.hpp"

#include <algorithm>
#include <cmath>

#include "locate/blame.hpp"
#include "locate/covariance.hpp"
#include "locate/ghosts.hpp"
#include "locate/search.hpp"
#include "locate/start.hpp"

namespace multistatic {
namespace {

// Repairs to try before suspecting that the radar is described wrongly.
constexpr int kHastyRepairs = 3;
// Repairs with which a blamed receiver may still clear itself. They cost more when counting.
constexpr int kAppealRepairs = 24;
// A start that leaves this share of the signal unexplained would mislead more than it helps.
constexpr double kStale = 0.3;
// The fit is repeated if the receivers' noise, as it estimates them, differs by this factor.
constexpr double kUnevenFit = 1.5;

/// Brings every receiver to the noise that the fit found, if they differ. Returns whether they did.
bool reweigh(Compressed& data, const RealVector& noise) {
  if (!(noise_spread(data, noise) > kUnevenFit)) return false;
  for (Index m = 0; m < data.count(); ++m) {
    if (data.live(m)) rescale(data, m, 1 / std::sqrt(noise(m)));
  }
  return true;
}

Fit first_fit(const Problem& problem, const Options& options, const std::vector<Place>& start) {
  if (!start.empty()) {
    Fit warm(problem, warm_start(problem, start));
    if (misfit_of(problem, warm, problem.data.noise).mean() < kStale) return warm;
  }
  return {problem, algebraic_start(problem, options)};
}

}  // namespace

Estimate maximum_likelihood(const Model& model, Compressed& data, Effort& effort,
                            const Options& options, const std::vector<Place>& start) {
  Problem problem{model, data, effort};
  Problem hasty = problem;
  hasty.haste = {options.misfit_limit, !options.targets, kHastyRepairs};
  const auto is_doubtful = [&](const Solution& solution) {
    return shows_wrong_model(problem, solution, *hasty.haste);
  };

  Solution solution = search(hasty, first_fit(problem, options, start), options.targets);
  const bool reweighed = reweigh(data, solution.assessment.noise);
  if (solution.assessment.shallow) problem.least_worth = hasty.least_worth = ghost_level(data);
  if (reweighed) solution = search(hasty, Fit(problem, solution.fit), options.targets);
  if (is_doubtful(solution)) {
    // A wrong receiver makes the search long and fruitless, so that is looked into first.
    hasty.haste->repairs = options.targets ? kAppealRepairs : kAppealRepairs / 3;
    std::optional<Blame> blame = blame_a_receiver(problem, solution, options);
    solution = blame ? search(hasty, Fit(problem, blame->terms), options.targets)
                     : search(problem, Fit(problem, solution.fit), options.targets);
    if (blame && is_doubtful(solution)) return std::move(blame->estimate);
  }
  if (!options.targets && solution.assessment.stray.sum() > 0) {
    Estimate plain = with_covariances(problem, without_strays(hasty, solution));
    if (plain.misfit.maxCoeff() > options.misfit_limit) return plain;
  }
  Estimate estimate = with_covariances(problem, solution);
  estimate.crowded = !options.targets && solution.fit.count() >= identifiable_targets(problem);
  return estimate;
}

}  // namespace multistatic
