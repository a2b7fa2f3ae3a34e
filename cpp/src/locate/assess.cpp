#include "locate/assess.hpp"

#include <algorithm>
#include <cmath>

#include "multistatic/limits.hpp"

namespace multistatic {
namespace {

// The chance that a frame of pure noise yields a target.
constexpr double kFalseAlarm = 2e-3;
// A ghost may take this many times the mismatch energy of the terms that it copies: it picks the
// largest of several, and it lowers the estimate of the mismatch itself.
constexpr double kGhostMargin = 2.0;
// 13 degrees of phase. A wider gap is the mark of a missing target, and must not hide one.
constexpr double kMostMismatch = 0.05;
// Two waveforms with this squared correlation are one.
constexpr double kCopy = 0.95;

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

double live_count(const Compressed& data) { return std::max(1.0, data.energy.cwiseSign().sum()); }

/// Complex parameters that each target costs one receiver.
double unknowns(const Problem& problem, Index m) {
  const Model& model = problem.model;
  const double shared = static_cast<double>(problem.data.width() - 1) +
                        (0.5 * static_cast<double>(model.blocks() * model.freedom()));
  return static_cast<double>(problem.data.depths[m]) + (shared / live_count(problem.data));
}

/// With a wrong pose or shuffled channels, terms that one receiver alone sees drive its residual
/// down to noise. Each has the waveform of a target that this receiver has lost.
bool is_orphan(const Assessment& assessment, const Fit& fit, Index r) {
  Index receiver = 0;
  if (assessment.seen.row(r).sum() != 1) return false;
  assessment.seen.row(r).maxCoeff(&receiver);
  for (Index s = 0; s < fit.count(); ++s) {
    const bool lost = assessment.seen.row(s).sum() > 0 &&
                      assessment.worth(s, receiver) < assessment.worth(r, receiver);
    if (s != r && lost && std::norm(fit.waveform_gram(r, s)) > kCopy) return true;
  }
  return false;
}

/// The residual's energy at receiver m, less what noise would leave after the fit.
double excess_of(const Problem& problem, const Fit& fit, Index m, double noise) {
  const Compressed& data = problem.data;
  const auto size = static_cast<double>(data.tensors[m].height() * data.depths[m] * data.length);
  const double fitted =
      (static_cast<double>(fit.count()) * unknowns(problem, m)) +
      (static_cast<double>(data.rank * (data.length - data.width())) / live_count(data));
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
      seen(Eigen::MatrixXi::Zero(fit.count(), noise.size())),
      gap(RealVector::Zero(fit.count())) {
  const Compressed& data = problem.data;
  const auto terms = static_cast<double>(fit.count()), width = static_cast<double>(data.width());
  double all_pulses = 0, gap_freedom = 0, mean_noise = 0, mean_variance = 0;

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
      mismatch(m) = free->mismatch(variance(m), worth.col(m));
      allowance.col(m) =
          std::min(mismatch(m), kMostMismatch) * kGhostMargin * free->copied_energy();
      common[m] = free->common_error(variance(m));
    }
    const double chance = variance(m) * (pulses + (4.5 * std::sqrt(pulses)) + 6);
    seen.col(m) = ((worth.col(m) - allowance.col(m)).array() > chance).cast<int>();

    all_pulses += pulses;
    gap_freedom += sensors - 1;
    mean_noise += noise(m) / live_count(data);
    mean_variance += variance(m) / live_count(data);
  }

  excess_deviation = std::sqrt(excess_deviation);
  net = (worth - allowance).cwiseMax(0).rowwise().sum();
  if (all_pulses == 0) {
    floor = 1;
    return;
  }
  for (Index r = 0; r < fit.count(); ++r) {
    if (problem.model.goal() == detail::Goal::positions && is_orphan(*this, fit, r)) net(r) = 0;
  }
  gap = (gap.array() - gap_freedom) / std::sqrt(gap_freedom);
  scale = mean_variance;
  const double tries = log_places(problem.model);
  floor =
      std::max(mean_noise * largest_noise_gain(all_pulses, static_cast<double>(data.length), tries),
               mean_variance * largest_noise_gain(all_pulses, width, tries));
}

RealVector misfit_of(const Problem& problem, const Fit& fit, const RealVector& noise) {
  const Compressed& data = problem.data;
  if (!fit.gains.empty())
    return misfit_of(problem, Fit(problem, {fit.places, fit.waveforms}), noise);
  RealVector misfit = RealVector::Zero(data.count());
  for (Index m = 0; m < data.count(); ++m) {
    if (!data.live(m)) continue;
    const auto size = static_cast<double>(data.tensors[m].height() * data.depths[m] * data.length);
    const double excess = excess_of(problem, fit, m, noise(m)) - (4 * std::sqrt(size) * noise(m));
    if (excess > 0)
      misfit(m) = std::min(1.0, excess / (data.energy(m) - (noise(m) * size) + kTiny));
  }
  return misfit.cwiseMax(0);
}

Index identifiable_targets(const Problem& problem) {
  const Compressed& data = problem.data;
  double size = 0, each = 0;
  for (Index m = 0; m < data.count(); ++m) {
    size += static_cast<double>(data.tensors[m].values.rows() * data.depths[m]);
    each += unknowns(problem, m);
  }
  return std::clamp<Index>(static_cast<Index>(0.8 * size / each), 1, limits::targets);
}

}  // namespace multistatic
