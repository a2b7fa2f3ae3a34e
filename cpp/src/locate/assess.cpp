#include "locate/assess.hpp"

#include <algorithm>
#include <cmath>

#include "multistatic/limits.hpp"

namespace multistatic {
namespace {

// The chance that a frame of pure noise yields a target.
constexpr double kFalseAlarm = 2e-3;
// Kept directions that may hold only noise: the margin, and some that passed the edge by chance.
constexpr double kNoisyDirections = 4;
// A ghost may take this many times the mismatch energy of the terms that it copies: it picks the
// largest of several, and it lowers the estimate of the mismatch itself.
constexpr double kGhostMargin = 2.0;
// 13 degrees of phase. A wider gap is the mark of a missing target, and must not hide one.
constexpr double kMostMismatch = 0.05;
// Two waveforms with this squared correlation are one.
constexpr double kCopy = 0.95;
// A receiver that hears this share of what another does has lost the target.
constexpr double kLost = 0.02;
// Standard deviations past which the residual's energy is not noise.
constexpr double kHighResidual = 3;
// A weak receiver's misfit is judged against at most this many times its own signal.
constexpr double kMostLeniency = 4;

/// A bound on the largest eigenvalue of a rows x cols matrix of unit noise that holds for
/// exp(log_tries) independent tries, from the right tail of the Tracy-Widom law.
double largest_noise_gain(double rows, double cols, double log_tries) {
  const double edge = std::sqrt(rows) + std::sqrt(cols);
  const double width = edge * std::cbrt((1 / std::sqrt(rows)) + (1 / std::sqrt(cols)));
  const double exponent = std::max(1.0, log_tries - std::log(kFalseAlarm) - 5);
  return square(edge) + (width * std::cbrt(square(0.75 * exponent)));
}

/// The logarithm of the number of distinct places.
double log_places(const Model& model) {
  double sum = 0;
  for (const Scanner& scanner : model.plan().scanners) sum += std::log(scanner.cells());
  if (model.goal() == detail::Goal::directions) return sum;
  const auto dimensions = static_cast<double>(model.freedom());
  return sum / static_cast<double>(model.receivers()) * dimensions / (dimensions - 1);
}

double weighted_median(const RealVector& values, const RealVector& weights) {
  std::vector<std::pair<double, double>> sorted;
  for (Index r = 0; r < values.size(); ++r) sorted.emplace_back(values(r), weights(r));
  std::ranges::sort(sorted);
  double rest = weights.sum() / 2;
  for (const auto& [value, weight] : sorted) {
    rest -= weight;
    if (rest <= 0) return value;
  }
  return 0;
}

/// Complex parameters that each target costs one receiver.
double unknowns(const Problem& problem, Index m) {
  const Model& model = problem.model;
  const double shared = static_cast<double>(problem.data.width() - 1) +
                        (0.5 * static_cast<double>(model.blocks() * model.freedom()));
  return static_cast<double>(problem.data.depths[m]) + (shared / problem.data.live_count());
}

/// Whether a receiver that faces the term hears next to nothing of it, though another hears much.
bool is_lopsided(const Problem& problem, const Fit& fit, const Assessment& assessment, Index r) {
  const double most = assessment.worth.row(r).maxCoeff();
  for (Index m = 0; m < problem.data.count() && most > assessment.floor; ++m) {
    const auto pulses = static_cast<double>(problem.data.depths[m]);
    const double heard =
        assessment.worth(r, m) - (assessment.noise(m) * (pulses + std::sqrt(pulses)));
    const bool faces = problem.model.array(m).sees(problem.model.view(fit.places[r], m).direction);
    // One pulse fades much deeper than the sum of several.
    if (problem.data.live(m) && faces && heard < (pulses > 1 ? kLost : kLost / 10) * most)
      return true;
  }
  return false;
}

Eigen::VectorXi strays_of(const Problem& problem, const Fit& fit, const Assessment& assessment) {
  Eigen::VectorXi stray = Eigen::VectorXi::Zero(fit.count());
  std::vector<Index> lopsided;
  for (Index r = 0; r < fit.count() && problem.model.goal() == detail::Goal::positions; ++r) {
    const bool hidden =
        assessment.seen.row(r).sum() == 1;  // as a lone ray may be, behind the others
    if (!is_lopsided(problem, fit, assessment, r) &&
        !(hidden && assessment.net(r) > 3 * assessment.floor))
      continue;
    for (const Index s : lopsided) {
      if (are_copies(fit, r, s)) stray(r) = stray(s) = 1;
    }
    lopsided.push_back(r);
  }
  return stray;
}

/// The residual's energy at receiver m, less what noise would leave after the fit.
double excess_of(const Problem& problem, const Fit& fit, Index m, double noise) {
  const Compressed& data = problem.data;
  const double size = data.raw_values(m);
  const double fitted =
      (static_cast<double>(fit.count()) * unknowns(problem, m)) +
      (static_cast<double>(data.rank * (data.length - data.width())) / data.live_count());
  return data.energy(m) - data.kept(m) + fit.shares[m].cost -
         (noise * std::max(0.0, size - fitted));
}

}  // namespace

Assessment::Assessment(const Problem& problem, const Fit& fit, bool responses)
    : noise(problem.data.noise),
      variance(noise),
      mismatch(RealVector::Zero(noise.size())),
      common(noise.size()),
      worth(RealMatrix::Zero(fit.count(), noise.size())),
      allowance(worth),
      own_mismatch(worth),
      seen(Eigen::MatrixXi::Zero(fit.count(), noise.size())),
      echo_share(RealMatrix::Ones(fit.count(), noise.size())),
      stray(Eigen::VectorXi::Zero(fit.count())),
      gap(RealVector::Zero(fit.count())),
      shallow(problem.least_worth > 0) {
  const Compressed& data = problem.data;
  const auto terms = static_cast<double>(fit.count()), width = static_cast<double>(data.width());
  double all_pulses = 0, all_columns = 0, gap_freedom = 0, mean_noise = 0, mean_variance = 0;

  for (Index m = 0; m < data.count(); ++m) {
    if (!data.live(m)) continue;
    const Share& share = fit.shares[m];
    const auto sensors = static_cast<double>(share.responses.cols());
    const auto pulses = static_cast<double>(data.depths[m]);
    worth.col(m) =
        share.reflectivity_gram.diagonal().real().cwiseQuotient(share.inverse.diagonal().real());
    std::optional<FreeResponses> free;
    if (responses) free.emplace(problem, fit, m);

    // Sensor errors are not noise: leave out what free responses would absorb, if enough remains.
    double rest = share.cost;
    double freedom = std::max(1.0, (sensors * pulses * width) - (terms * unknowns(problem, m)));
    if (free && terms * (sensors - 1) < freedom / 2) {
      rest -= free->gain();
      freedom -= terms * (sensors - 1);
    }
    const double estimate = std::max(rest / freedom, 1e-14 * data.energy(m));
    // With no direction discarded, the spectrum may have taken weak targets for noise.
    if (data.width() == data.length) noise(m) = std::min(noise(m), estimate);
    variance(m) = std::max(noise(m), estimate);
    excess += excess_of(problem, fit, m, noise(m));
    excess_deviation += square(noise(m)) * sensors * pulses * width;

    if (free) {
      gap += free->gaps(variance(m));
      own_mismatch.col(m) = free->mismatches(variance(m));
      mismatch(m) = weighted_median(own_mismatch.col(m), worth.col(m));
      allowance.col(m) =
          std::min(mismatch(m), kMostMismatch) * kGhostMargin * free->copied_energy();
      common[m] = free->common_error(variance(m));
    }
    const double chance = variance(m) * (pulses + (4.5 * std::sqrt(pulses)) + 6);
    seen.col(m) = ((worth.col(m) - allowance.col(m)).array() > chance).cast<int>();

    echo_share.col(m) = (1 - (pulses * noise(m) / (worth.col(m).array() + kTiny))).max(0.01);

    all_pulses += pulses;
    all_columns += sensors * pulses;
    gap_freedom += sensors - 1;
    mean_noise += noise(m) / data.live_count();
    mean_variance += variance(m) / data.live_count();
  }

  excess_deviation = std::sqrt(excess_deviation);
  noisy = excess > (mean_noise * data.selection) + (kHighResidual * excess_deviation);
  net = (worth - allowance).cwiseMax(0).rowwise().sum();
  if (all_pulses == 0) {
    floor = 1;
    return;
  }
  gap = (gap.array() - gap_freedom) / std::sqrt(gap_freedom);
  scale = mean_variance;
  const double tries = log_places(problem.model);
  // Noise can do no more than with the whole shared axis, nor much more than with the few kept
  // directions that were chosen for their strong noise.
  const auto length = static_cast<double>(data.length);
  const double strongest = square(1 + std::sqrt(length / all_columns));
  const double from_noise =
      std::min(largest_noise_gain(all_pulses, length, tries),
               strongest * largest_noise_gain(all_pulses, kNoisyDirections, tries));
  floor = std::max(mean_noise * from_noise,
                   mean_variance * largest_noise_gain(all_pulses, width, tries));
  floor = std::max(floor, problem.least_worth);
  stray = strays_of(problem, fit, *this);
}

bool are_copies(const Fit& fit, Index r, Index s) {
  return likeness(fit.waveform_gram, r, s) > kCopy;
}

RealVector misfit_of(const Problem& problem, const Fit& fit, const RealVector& noise) {
  const Compressed& data = problem.data;
  if (!fit.gains.empty())
    return misfit_of(problem, Fit(problem, {fit.places, fit.waveforms}), noise);
  RealVector excess = RealVector::Zero(data.count()), signal = excess;
  for (Index m = 0; m < data.count(); ++m) {
    if (!data.live(m)) continue;
    const double size = data.raw_values(m);
    excess(m) =
        std::max(0.0, excess_of(problem, fit, m, noise(m)) - (4 * std::sqrt(size) * noise(m)));
    signal(m) = std::max(excess(m), data.energy(m) - (noise(m) * size));
  }
  const RealVector lenient = (kMostLeniency * signal).cwiseMin(signal.sum() / data.live_count());
  return excess.cwiseQuotient(signal.cwiseMax(lenient).cwiseMax(kTiny));
}

Index identifiable_targets(const Problem& problem) {
  const Compressed& data = problem.data;
  double size = 0, each = 0;
  for (Index m = 0; m < data.count(); ++m) {
    size += data.values(m);
    each += unknowns(problem, m);
  }
  return std::clamp<Index>(static_cast<Index>(kMostUnknowns * size / each), 1, limits::targets);
}

}  // namespace multistatic
