#include "locate/search.hpp"

#include <algorithm>
#include <cmath>

#include "locate/add.hpp"
#include "locate/gains.hpp"
#include "locate/refine.hpp"
#include "locate/split.hpp"
#include "locate/start.hpp"

namespace multistatic {
namespace {

// With the count given, the search may hold this many more for a while.
constexpr Index kSpare = 2;
// A move's promised gain comes before any refitting, so one at this share of the floor is tried.
constexpr double kPromise = 0.7;
// Standard deviations of the gap between free and modelled responses that call for a repair.
constexpr double kWideGap = 4.5;
// Repairs that may fail in a row.
constexpr int kPatience = 6;
constexpr double kFaint = 2;

class Search {
 public:
  Search(const Problem& problem, std::optional<Index> count)
      : problem_(problem),
        count_(count),
        least_(count.value_or(0)),
        most_(std::max(least_, std::min(identifiable_targets(problem),
                                        count ? *count + kSpare : limits::targets))) {}

  Solution run(Terms start) const {
    Solution best = settle(std::move(start), 1);
    for (int attempt = 0, failures = 0; failures < kPatience && is_troubled(best); ++attempt) {
      if (!problem_.effort.spend("search")) break;
      Solution trial = settle(repair(best, attempt, failures), 2);
      if (is_better(trial, best)) {
        best = std::move(trial);
        failures = 0;
      } else {
        ++failures;
      }
    }
    const double tolerance = (problem_.data.noiseless ? 1e-6 : 0.3) * best.assessment.scale;
    return {problem_, refine(problem_, std::move(best.fit), tolerance, 40)};
  }

 private:
  /// Refines until a step gains less than `tolerance` times the residual's variance.
  Solution refined(Terms terms, double tolerance, int steps) const {
    const auto fitted = [&](Terms start) -> Solution {
      Fit fit(problem_, std::move(start));
      return {problem_, refine(problem_, std::move(fit), tolerance * scale_, steps)};
    };
    Solution solution = fitted(std::move(terms));
    std::optional<Terms> revised = revise_gains(problem_, solution);
    return revised ? fitted(*std::move(revised)) : solution;
  }

  bool is_better(const Solution& one, const Solution& other) const {
    const double floor = std::min(one.assessment.floor, other.assessment.floor);
    const auto merit = [&](const Solution& solution) {
      const Assessment& a = solution.assessment;
      return solution.fit.cost + (floor * static_cast<double>(solution.fit.count())) +
             (a.worth.sum() - a.net.sum());
    };
    return merit(one) < merit(other) - (3 * one.assessment.scale);
  }

  /// Drops the least useful terms: down to `most`, then while they are not significant.
  Solution prune(Solution solution, Index least, Index most) const {
    while (solution.fit.count() > least) {
      Index weakest = 0;
      const bool significant =
          solution.assessment.net.minCoeff(&weakest) > solution.assessment.floor;
      if (significant && solution.fit.count() <= most) break;
      Terms terms = solution.fit;
      terms.remove(weakest);
      solution = refined(std::move(terms), 5, 6);
    }
    return solution;
  }

  /// The fit's terms and more, if the residual promises any or the count demands them.
  Terms grown(const Solution& solution, Index breadth) const {
    const Fit& fit = solution.fit;
    const double threshold = kPromise * solution.assessment.floor;
    Terms terms = add_targets(problem_, fit, {0, most_ - fit.count(), threshold, breadth});
    if (terms.count() > fit.count() || (count_ && fit.count() >= least_)) return terms;
    for (const Split& split : find_splits(problem_, fit)) {
      if (split.gain > threshold) apply_split(problem_.model, split, terms);
      break;
    }
    if (terms.count() > fit.count() || fit.count() >= least_) return terms;
    return add_targets(problem_, fit, {1, 1, threshold, 3});
  }

  /// Grows while that helps, then prunes.
  Solution settle(Terms terms, Index breadth) const {
    Solution now = refined(std::move(terms), 10, 6);
    now = prune(std::move(now), 0, most_);
    while (now.fit.count() < most_) {
      scale_ = now.assessment.scale;
      const Index before = now.fit.count();
      Terms more = grown(now, breadth);
      if (more.count() == before) break;
      Solution next = refined(std::move(more), 5, 6);
      next = prune(std::move(next), std::min(before + 1, least_), most_);
      if (before >= least_ && !is_better(next, now)) break;
      now = std::move(next);
    }
    scale_ = now.assessment.scale;
    now = Solution(problem_, refine(problem_, std::move(now.fit), scale_, 15));
    return prune(std::move(now), least_, count_.value_or(most_));
  }

  bool is_troubled(const Solution& solution) const {
    const Assessment& a = solution.assessment;
    if (solution.fit.count() == 0) return false;
    const int live = static_cast<int>(problem_.data.energy.cwiseSign().sum());
    return a.gap.maxCoeff() > kWideGap || a.net.minCoeff() < kFaint * a.floor ||
           a.seen.rowwise().sum().minCoeff() < live;
  }

  Terms repair(const Solution& solution, int attempt, int failures) const {
    const Fit& fit = solution.fit;
    const int round = 1 + (failures / 3);
    if (attempt % 3 == 0) {
      const Index extra = std::min<Index>(round, most_ - fit.count());
      return loosen(problem_, Fit(problem_, add_targets(problem_, fit, {extra, extra, 0, 3})),
                    12 * round);
    }
    if (attempt % 3 == 1) {
      Terms terms = fit;
      const std::vector<Split> splits = find_splits(problem_, fit);
      for (Index n = 0; n < std::min<Index>({round, std::ssize(splits), most_ - fit.count()});
           ++n) {
        apply_split(problem_.model, splits[n], terms);
      }
      return terms;
    }
    Terms terms = fit;
    RealVector weakest = solution.assessment.worth.rowwise().minCoeff();
    std::vector<Index> drop;
    for (int n = 0; n < std::min<Index>(round, fit.count()); ++n) {
      Index r = 0;
      weakest.minCoeff(&r);
      weakest(r) = HUGE_VAL;
      drop.push_back(r);
    }
    std::ranges::sort(drop, std::greater<>());
    for (const Index r : drop) terms.remove(r);
    return loosen(problem_, Fit(problem_, std::move(terms)), 10 * round);
  }

  const Problem& problem_;
  std::optional<Index> count_;
  Index least_, most_;
  mutable double scale_ = 1;
};

}  // namespace

Solution search(const Problem& problem, Terms start, std::optional<Index> count) {
  return Search(problem, count).run(std::move(start));
}

}  // namespace multistatic
