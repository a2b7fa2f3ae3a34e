// Which terms of a fit are real: their worth, against what noise and sensor errors could fake.
#pragma once

#include "locate/free_responses.hpp"

namespace multistatic {

struct Assessment {
  /// Without `responses`, it skips what needs a pass over the data: mismatch, common errors, gaps.
  Assessment(const Problem& problem, const Fit& fit, bool responses = true);

  // For each receiver:
  RealVector noise;
  /// The residual's variance within the kept directions, and never less than the noise. It is
  /// larger when the noise is coloured or something is left unexplained.
  RealVector variance;
  /// The variance of a sensor's relative error, from the gap between free and modelled responses.
  RealVector mismatch;
  std::vector<CommonError> common;

  // For each target and receiver:
  /// How much the cost would rise without the term.
  RealMatrix worth;
  /// How much of that a ghost could earn by copying other terms and fitting their mismatch.
  RealMatrix allowance;
  /// 1 where the term stands above both noise and allowance.
  Eigen::MatrixXi seen;

  // For each target:
  /// Worth beyond the allowance; zero for a term that only patches a receiver with a wrong model.
  RealVector net;
  /// The gap between its free and modelled responses, in standard deviations of the noise.
  RealVector gap;

  /// How far the residual's energy lies above that of noise, and how far chance takes it.
  double excess = 0, excess_deviation = 0;
  /// The most that a target can gain by fitting noise alone.
  double floor = 0;
  /// The mean variance: the unit in which costs are judged.
  double scale = 1;
};

struct Solution {
  Solution(const Problem& problem, Fit found) : fit(std::move(found)), assessment(problem, fit) {}
  Fit fit;
  Assessment assessment;
};

/// For each receiver, the share of its signal's energy that the fit leaves, beyond noise. Fitted
/// gains earn no credit: this judges the radar as it was described.
RealVector misfit_of(const Problem& problem, const Fit& fit, const RealVector& noise);

/// The most targets that leave enough data to judge them by.
Index identifiable_targets(const Problem& problem);

}  // namespace multistatic
