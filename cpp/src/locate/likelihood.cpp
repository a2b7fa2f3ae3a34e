#include "locate/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "array/direction.hpp"
#include "locate/gains.hpp"
#include "locate/information.hpp"
#include "locate/search.hpp"
#include "locate/start.hpp"

namespace multistatic {
namespace {

// Waveform unknowns in the covariance. Its cost is their cube, and the nearest few matter most.
constexpr Index kWaveformUnknowns = 48;
constexpr Index kLeastNeighbours = 2;
// The fit is repeated if the receivers' noise, as it estimates them, differs by this factor.
constexpr double kUneven = 1.5;
// One receiver is suspected only if its misfit is this many times the best one's.
constexpr double kStandsOut = 1.5;
constexpr std::size_t kMostSuspects = 3;

/// The scatter that unknown sensor errors add, taking each target as if it were alone.
std::vector<Matrix3> mismatch_covariances(const Model& model, const Solution& solution, Index r) {
  std::vector<Matrix3> information(model.blocks(), Matrix3::Zero()), scatter = information;
  const Place& place = solution.fit.places[r];
  for (Index m = 0; m < model.receivers(); ++m) {
    const Turn turn = model.turn(place, m);
    const Matrix3 spread = turn.transpose() * model.array(m).spread(model.view(place, m)) * turn;
    const double power = solution.fit.shares[m].reflectivity_gram(r, r).real();
    const double variance =
        solution.assessment.mismatch(m) + phase_variance(model, solution.fit, m);
    information[model.block(m)] += power * spread;
    scatter[model.block(m)] += square(power) * variance * spread;
  }
  for (Index block = 0; block < model.blocks(); ++block) {
    const Matrix3 inverse = invert_leading(information[block], model.freedom());
    scatter[block] = inverse * scatter[block] * inverse;
  }
  return scatter;
}

/// Whether grating lobes give the target a twin that every receiver would confirm.
bool has_twin(const Model& model, const Solution& solution, Index r) {
  if (std::ranges::count(model.plan().ambiguous, true) == 0) return false;
  Echoes echoes;
  for (Index m = 0; m < model.receivers(); ++m) {
    const auto heard = static_cast<double>(solution.assessment.seen(r, m));
    echoes.emplace_back(heard * solution.fit.shares[m].responses.row(r).transpose());
  }
  return model.find(echoes).ambiguous;
}

Estimate with_covariances(const Problem& problem, const Solution& solution) {
  const auto& [fit, assessment] = solution;
  Estimate estimate = estimate_of(problem, fit, assessment);
  std::vector<Matrix> grams;
  for (Index m = 0; m < problem.data.count(); ++m) {
    grams.emplace_back(fit.shares[m].reflectivity_gram / assessment.variance(m));
  }
  const Index neighbours = std::max(kLeastNeighbours, kWaveformUnknowns / (fit.count() + 1));
  const std::vector<Matrix3> bounds = place_bounds(problem.model, fit, grams, neighbours);
  for (Index r = 0; r < fit.count(); ++r) {
    Estimate::Target& target = estimate.targets[r];
    target.covariances = mismatch_covariances(problem.model, solution, r);
    for (Index block = 0; block < problem.model.blocks(); ++block) {
      target.covariances[block] += bounds[(r * problem.model.blocks()) + block];
    }
    target.reliable = target.reliable && !has_twin(problem.model, solution, r);
  }
  problem.effort.report("covariances");
  return estimate;
}

/// Brings every receiver to the noise that the fit found, if they differ. Returns whether they did.
bool reweigh(Compressed& data, const RealVector& noise) {
  double least = HUGE_VAL, most = 0;
  for (Index m = 0; m < data.count(); ++m) {
    if (!data.live(m)) continue;
    least = std::min(least, noise(m));
    most = std::max(most, noise(m));
  }
  if (!(most > kUneven * least)) return false;
  for (Index m = 0; m < data.count(); ++m) {
    if (data.live(m)) rescale(data, m, 1 / std::sqrt(noise(m)));
  }
  return true;
}

/// A receiver with a wrong pose or channel order drags the positions and spreads its misfit to the
/// others. If they fit without it, their targets are the answer, and it alone is to blame.
std::optional<Estimate> without_a_suspect(const Problem& problem, const Solution& solution,
                                          const RealVector& misfit, const Options& options) {
  std::vector<Index> suspects;
  for (Index m = 0; m < misfit.size(); ++m) {
    if (problem.data.live(m)) suspects.push_back(m);
  }
  std::ranges::stable_sort(suspects, {}, [&](Index m) { return -misfit(m); });
  if (std::ssize(suspects) <= witnesses_needed(problem.model) ||
      misfit(suspects.front()) <= options.misfit_limit ||
      misfit(suspects.front()) < kStandsOut * misfit(suspects.back())) {
    return std::nullopt;
  }
  suspects.resize(std::min(suspects.size(), kMostSuspects));
  for (const Index m : suspects) {
    Compressed muted = problem.data;
    muted.tensors[m].values.setZero();
    muted.energy(m) = muted.kept(m) = 0;
    const Problem rest{problem.model, muted, problem.effort};
    const Solution trial = search(rest, solution.fit, options.targets);
    Estimate estimate = with_covariances(rest, trial);
    const auto reliable = std::ranges::count(estimate.targets, true, &Estimate::Target::reliable);
    if (estimate.misfit.maxCoeff() > options.misfit_limit || 4 * reliable < 3 * trial.fit.count()) {
      continue;
    }
    estimate.noise(m) = solution.assessment.noise(m);
    estimate.misfit(m) = misfit_of(problem, Fit(problem, trial.fit), estimate.noise)(m);
    if (estimate.misfit(m) <= options.misfit_limit) return std::nullopt;
    estimate.excluded = m;
    return estimate;
  }
  return std::nullopt;
}

}  // namespace

Estimate maximum_likelihood(const Model& model, Compressed& data, Effort& effort,
                            const Options& options, const std::vector<Place>& start) {
  const Problem problem{model, data, effort};
  const Index most = identifiable_targets(problem);
  Terms terms = start.empty()
                    ? algebraic_start(problem, options.targets.value_or(most), options.joint_evd)
                    : warm_start(problem, start);
  Solution solution = search(problem, std::move(terms), options.targets);
  if (reweigh(data, solution.assessment.noise)) {
    solution = search(problem, solution.fit, options.targets);
  }
  const RealVector misfit = misfit_of(problem, solution.fit, solution.assessment.noise);
  if (auto estimate = without_a_suspect(problem, solution, misfit, options)) {
    return *std::move(estimate);
  }
  Estimate estimate = with_covariances(problem, solution);
  estimate.crowded = !options.targets && solution.fit.count() >= most;
  return estimate;
}

}  // namespace multistatic
