#include "locate/covariance.hpp"

#include <algorithm>

#include "array/direction.hpp"
#include "locate/gains.hpp"
#include "locate/ghosts.hpp"
#include "locate/information.hpp"

namespace multistatic {
namespace {

// Waveform unknowns in the covariance. Its cost is their cube, and the nearest few matter most.
// Directions, being freer than positions, are more entangled with the waveforms.
constexpr Index kUnknownsForPositions = 36, kUnknownsForDirections = 100;
constexpr Index kLeastNeighbours = 2;
// A rival explanation that loses less than this many noise variances is as good. The other two are
// the least losses, as shares, that waveforms and a polished place can show.
constexpr double kTellingLoss = 8, kRounding = 1e-9, kPolishLoss = 1e-3;
// A target is doubted if its mismatch passes this many times the typical one by this much (4
// degrees).
constexpr double kOddMismatch = 4, kMostOwnMismatch = 0.005;

/// The scatter that unknown sensor errors add, taking each target as if it were alone.
std::vector<Matrix3> mismatch_covariances(const Model& model, const Solution& solution, Index r) {
  std::vector<Matrix3> information(model.blocks(), Matrix3::Zero()), scatter = information;
  const Place& place = solution.fit.places[r];
  for (Index m = 0; m < model.receivers(); ++m) {
    const Turn turn = model.turn(place, m);
    const Matrix3 spread = turn.transpose() * model.array(m).spread(model.view(place, m)) * turn;
    const double power = solution.fit.shares[m].reflectivity_gram(r, r).real();
    const Assessment& a = solution.assessment;
    const double variance = std::max(a.mismatch(m), a.has_wide_gap(r) ? a.own_mismatch(r, m) : 0) +
                            phase_variance(model, solution.fit, m);
    information[model.block(m)] += power * spread;
    scatter[model.block(m)] += square(power) * variance * spread;
  }
  for (Index block = 0; block < model.blocks(); ++block) {
    const Matrix3 inverse = invert_leading(information[block], model.freedom());
    scatter[block] = inverse * scatter[block] * inverse;
  }
  return scatter;
}

/// Whether the target's response departs from the model far more than the others' do, as it will
/// if the search ended in a local minimum.
bool is_misfitted(const Assessment& a, Index r) {
  const auto excess = a.own_mismatch.row(r).transpose() - (kOddMismatch * a.mismatch);
  return a.has_wide_gap(r) && excess.dot(a.worth.row(r)) > kMostOwnMismatch * a.worth.row(r).sum();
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

/// Whether another target has the same waveform, so that their rays could be paired either way. For
/// positions that takes two receivers only, and rays that meet in both pairings.
bool can_swap_rays(const Problem& problem, const Solution& solution, Index r) {
  const auto& [fit, a] = solution;
  const Model& model = problem.model;
  const bool locates = model.goal() == detail::Goal::positions;
  if (a.seen.row(r).sum() < 2 || (locates && a.seen.row(r).sum() > 2)) return false;
  Index first = 0;
  a.seen.row(r).maxCoeff(&first);
  const auto loss = [&](Index from_first, Index from_rest) {
    Echoes echoes;
    double energy = 0;
    for (Index m = 0; m < model.receivers(); ++m) {
      const Index t = m == first ? from_first : from_rest;
      echoes.emplace_back(a.seen(t, m) * fit.shares[m].responses.row(t).transpose());
      energy += echoes.back().squaredNorm();
    }
    return 1 - (model.find(echoes).score / energy);
  };
  for (Index s = 0; s < fit.count(); ++s) {
    if (s == r || a.seen.row(s) != a.seen.row(r)) continue;
    const double worth = std::min(a.worth.row(r).sum(), a.worth.row(s).sum()) / 2;
    const double telling = std::max(kRounding, kTellingLoss * a.scale / (worth + a.scale));
    if (1 - likeness(fit.waveform_gram, r, s) > telling * static_cast<double>(problem.data.width()))
      continue;
    if (!locates || loss(r, s) + loss(s, r) < std::max(telling, kPolishLoss)) return true;
  }
  return false;
}

}  // namespace

Estimate with_covariances(const Problem& problem, const Solution& solution) {
  const auto& [fit, assessment] = solution;
  Estimate estimate = estimate_of(problem, fit, assessment);
  if (assessment.noisy)
    estimate.residual_level = assessment.variance.cwiseQuotient(assessment.noise).maxCoeff();
  estimate.shallow = assessment.shallow;
  std::vector<Matrix> grams;
  for (Index m = 0; m < problem.data.count(); ++m) {
    // Noise swells the fitted reflectivities, and that part of them tells nothing of the place.
    const RealVector real = assessment.echo_share.col(m);
    const double variance = assessment.noisy ? assessment.variance(m) : assessment.noise(m);
    grams.emplace_back(real.asDiagonal() * fit.shares[m].reflectivity_gram *
                       (real / variance).asDiagonal());
  }
  const auto cancels = cancelling(problem, fit);
  const Index unknowns = problem.model.goal() == detail::Goal::positions ? kUnknownsForPositions
                                                                         : kUnknownsForDirections;
  const Index neighbours = std::max(kLeastNeighbours, unknowns / (fit.count() + 1));
  const std::vector<Matrix3> bounds = place_bounds(problem.model, fit, grams, neighbours);
  for (Index r = 0; r < fit.count(); ++r) {
    Estimate::Target& target = estimate.targets[r];
    target.covariances = mismatch_covariances(problem.model, solution, r);
    for (Index block = 0; block < problem.model.blocks(); ++block) {
      target.covariances[block] += bounds[(r * problem.model.blocks()) + block];
    }
    target.reliable = target.reliable && !is_misfitted(assessment, r) && !cancels(r) &&
                      !is_patch(problem, fit, r) && !can_swap_rays(problem, solution, r) &&
                      !has_twin(problem.model, solution, r);
  }
  problem.effort.report("covariances");
  return estimate;
}

}  // namespace multistatic
