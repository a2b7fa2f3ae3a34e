#include "locate/search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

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
// Standard deviations of a target's gap, or of the residual's energy, that call for a repair.
constexpr double kWideGap = 4.5, kHighResidual = 3;
// A target worth less than this many floors calls for one too.
constexpr double kFaint = 2;
// Repairs that may fail in a row.
constexpr int kPatience = 6;
// Two terms that overlap this much may be one target, if their echoes also differ by so few floors.
constexpr double kOverlap = 0.3, kAlike = 3;

/// When refining stops: see `refine`.
struct Care {
  double tolerance;
  int steps;
};
constexpr Care kRough{20, 6}, kClose{1, 15};
constexpr Care kFinal{0.5, 40}, kNoiseless{1e-6, 40};

/// The weaker of the two terms that look most like one target fitted twice, if any do.
std::optional<Index> likely_double(const Solution& solution) {
  const auto& [fit, assessment] = solution;
  Matrix overlap = Matrix::Zero(fit.count(), fit.count()), echoes = overlap;
  for (const Share& share : fit.shares) {
    overlap += share.response_gram;
    echoes += share.reflectivity_gram;
  }
  const RealVector worth = assessment.worth.rowwise().sum();
  std::optional<Index> found;
  double least = kAlike * assessment.floor;
  for (Index r = 0; r < fit.count(); ++r) {
    for (Index s = 0; s < r; ++s) {
      const auto likeness = [&](const Matrix& gram) {
        return std::norm(gram(r, s)) / ((gram(r, r).real() * gram(s, s).real()) + kTiny);
      };
      if (likeness(overlap) * likeness(fit.waveform_gram) < kOverlap) continue;
      // What one term, moved, could not take over from the other.
      const double loss = std::min(worth(r), worth(s)) * (1 - likeness(echoes));
      if (loss > least) continue;
      least = loss;
      found = echoes(r, r).real() < echoes(s, s).real() ? r : s;
    }
  }
  return found;
}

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
      Solution trial = settle(repair(best, attempt, 1 + (failures / 3)), 2);
      if (is_better(trial, best)) {
        best = std::move(trial);
        failures = 0;
      } else {
        ++failures;
      }
    }
    improve(best, problem_.data.noiseless ? kNoiseless : kFinal);
    return best;
  }

 private:
  void improve(Solution& solution, Care care) const {
    if (refine(problem_, solution.fit, care.tolerance, care.steps)) {
      solution.assessment = Assessment(problem_, solution.fit);
    }
  }

  Solution fitted(Terms terms) const {
    const auto refined = [&](Terms start) {
      Fit fit(problem_, std::move(start));
      refine(problem_, fit, kRough.tolerance, kRough.steps);
      return Solution(problem_, std::move(fit));
    };
    Solution solution = refined(std::move(terms));
    if (std::optional<Terms> revised = revise_gains(problem_, solution)) {
      return refined(*std::move(revised));
    }
    return solution;
  }

  Solution without(const Solution& solution, Index r) const {
    Terms terms = solution.fit;
    terms.remove(r);
    return fitted(std::move(terms));
  }

  static bool is_better(const Solution& one, const Solution& other) {
    const double floor = std::min(one.assessment.floor, other.assessment.floor);
    const auto merit = [&](const Solution& solution) {
      const Assessment& a = solution.assessment;
      return solution.fit.cost + (floor * static_cast<double>(solution.fit.count())) +
             (a.worth.sum() - a.net.sum());
    };
    return merit(one) < merit(other) - (3 * one.assessment.scale);
  }

  /// Drops doubles and terms that are not significant, down to `least`, and the least useful ones
  /// down to `most`.
  Solution prune(Solution solution, Index least, Index most) const {
    while (solution.fit.count() > least) {
      Index weakest = 0;
      const bool significant =
          solution.assessment.net.minCoeff(&weakest) > solution.assessment.floor;
      if (const auto twice = significant ? likely_double(solution) : std::nullopt) {
        Solution merged = without(solution, *twice);
        if (is_better(merged, solution)) {
          solution = std::move(merged);
          continue;
        }
      }
      if (significant && solution.fit.count() <= most) break;
      solution = without(solution, weakest);
    }
    return solution;
  }

  /// The fit's terms and more, if the residual promises any or the count demands them.
  Terms grown(const Solution& solution, Index breadth) const {
    const auto& [fit, a] = solution;
    const bool complete = count_ && fit.count() >= least_;
    if (complete && a.excess + (kHighResidual * a.excess_deviation) < a.net.minCoeff()) {
      return fit;  // all that the residual could hold would not displace the weakest target
    }
    const double threshold = kPromise * a.floor;
    const Index room = (count_ && !complete ? least_ : most_) - fit.count();
    const auto by_adding = [&] {
      return add_targets(problem_, fit, {0, room, threshold, breadth});
    };
    const auto by_splitting = [&] {
      Terms terms = fit;
      const std::vector<Split> splits = find_splits(problem_, fit);
      if (!splits.empty() && splits[0].gain > threshold)
        apply_split(problem_.model, splits[0], terms);
      return terms;
    };
    // Once the count is reached, what is still missing mostly hides beside another target.
    Terms terms = complete ? by_splitting() : by_adding();
    if (terms.count() == fit.count()) terms = complete ? by_adding() : by_splitting();
    if (terms.count() > fit.count() || fit.count() >= least_) return terms;
    return add_targets(problem_, fit, {1, 1, threshold, 3});
  }

  /// Grows while that helps, then prunes.
  Solution settle(Terms terms, Index breadth) const {
    Solution now = fitted(std::move(terms));
    now = prune(std::move(now), 0, most_);
    while (now.fit.count() < most_) {
      const Index before = now.fit.count();
      Terms more = grown(now, breadth);
      if (more.count() == before) break;
      Solution next = fitted(std::move(more));
      next = prune(std::move(next), std::min(before + 1, least_), most_);
      if (before >= least_ && !is_better(next, now)) break;
      now = std::move(next);
    }
    if (now.fit.count() > least_ && count_) now = prune(std::move(now), least_, least_);
    improve(now, kClose);
    return prune(std::move(now), least_, most_);
  }

  bool is_high(const Assessment& a) const {
    return a.excess > problem_.data.selection + (kHighResidual * a.excess_deviation);
  }

  bool is_troubled(const Solution& solution) const {
    const Assessment& a = solution.assessment;
    if (solution.fit.count() == 0) return false;
    const int live = static_cast<int>(problem_.data.energy.cwiseSign().sum());
    return a.gap.maxCoeff() > kWideGap || is_high(a) || a.net.minCoeff() < kFaint * a.floor ||
           a.seen.rowwise().sum().minCoeff() < live;
  }

  /// The three repairs take turns. `boldness` is how many targets one touches.
  Terms repair(const Solution& solution, int attempt, int boldness) const {
    const Fit& fit = solution.fit;
    const Index extra = std::min<Index>(boldness, most_ - fit.count());
    if (attempt % 3 == 0) {
      const Fit more(problem_, add_targets(problem_, fit, {extra, extra, 0, 3}));
      return loosen(problem_, more, 12 * boldness);
    }
    Terms terms = fit;
    if (attempt % 3 == 1) {
      const std::vector<Split> splits = find_splits(problem_, fit);
      for (Index n = 0; n < std::min(extra, std::ssize(splits)); ++n) {
        apply_split(problem_.model, splits[n], terms);
      }
      return terms;
    }
    const RealVector weakest = solution.assessment.worth.rowwise().minCoeff();
    std::vector<Index> order(fit.count());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index r) { return weakest(r); });
    order.resize(std::min<Index>(boldness, fit.count()));
    std::ranges::sort(order, std::greater<>());
    for (const Index r : order) terms.remove(r);
    return loosen(problem_, Fit(problem_, std::move(terms)), 10 * boldness);
  }

  const Problem& problem_;
  std::optional<Index> count_;
  Index least_, most_;
};

}  // namespace

Solution search(const Problem& problem, Terms start, std::optional<Index> count) {
  return Search(problem, count).run(std::move(start));
}

}  // namespace multistatic
