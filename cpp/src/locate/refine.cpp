#include "locate/refine.hpp"

#include <algorithm>
#include <cmath>

#include "array/direction.hpp"
#include "linalg/decompose.hpp"
#include "linalg/product.hpp"
namespace multistatic {
namespace {

// Conjugate gradients stop once an iteration adds less than this share of the gain so far.
constexpr double kInnerProgress = 0.08;
constexpr int kMostInnerSteps = 25;
constexpr double kFirstDamping = 1e-2;
constexpr double kLeastDamping = 1e-8;
constexpr int kMostRetries = 4;
// The share of a step's gain that the next is expected to bring: after the first, and at least.
constexpr double kFirstRate = 0.3, kFastestRate = 0.05;
// The cost is a difference of energies, so it is known to this share of them.
constexpr double kCostRounding = 1e-13;

/// A change of every place (a column each) and every waveform (a row each), and the relative change
/// of the gains that are fitted, one receiver after another.
struct Step {
  RealMatrix places;
  Matrix waveforms;
  Vector gains;

  double dot(const Step& other) const {
    return places.cwiseProduct(other.places).sum() + inner(waveforms, other.waveforms) +
           gains.dot(other.gains).real();
  }
  void add(double scale, const Step& other) {
    places += scale * other.places;
    waveforms += scale * other.waveforms;
    gains += scale * other.gains;
  }
};

/// The Gauss-Newton equations at one fit. The matrix is never formed: its product with a step
/// needs only the factors' Gram matrices, which costs far less than a pass over the data.
class NormalEquations {
 public:
  NormalEquations(const Problem& problem, const Fit& fit)
      : model_(problem.model),
        fit_(fit),
        curvature_(fit.count() * model_.blocks(), Matrix3::Zero()),
        metric_(curvature_),
        strength_(RealVector::Zero(std::ssize(curvature_))),
        waveform_normal_(Matrix::Zero(fit.count(), fit.count())) {
    const Descent& descent = fit.descent(problem);
    gradient_ = {RealMatrix::Zero(3 * model_.blocks(), fit.count()), descent.waveforms, {}};
    const double share_of_block = static_cast<double>(model_.blocks()) / model_.receivers();
    for (Index m = 0; m < model_.receivers(); ++m) {
      const Share& share = fit.shares[m];
      slopes_.push_back(phase_slopes(model_, fit.places, m));
      first_gain_.push_back(gradient_.gains.size());
      if (fit.has_gains(m)) free_gains(m);
      add_to_step(m, descent.responses[m], gradient_);
      waveform_normal_ += share.reflectivity_gram.cwiseProduct(share.response_gram);
      const auto sensors = static_cast<double>(share.responses.cols());
      for (Index r = 0; r < fit.count(); ++r) {
        const Turn turn = model_.turn(fit.places[r], m);
        const Matrix3 spread =
            turn.transpose() * model_.array(m).spread(model_.view(fit.places[r], m)) * turn;
        const double power = share.reflectivity_gram(r, r).real();
        const Index at = index(r, model_.block(m));
        curvature_[at] += power * spread;
        metric_[at] += spread * (share_of_block / sensors);
        strength_(at) += power * sensors;
      }
    }
  }

  /// The damped step, by conjugate gradients preconditioned with the diagonal blocks.
  Step solve(double damping) const {
    std::vector<Matrix3> place_inverses;
    place_inverses.reserve(curvature_.size());
    for (Index at = 0; at < strength_.size(); ++at) {
      place_inverses.push_back(invert_leading(
          curvature_[at] + (damping * strength_(at) * metric_[at]), model_.freedom()));
    }
    Matrix normal = waveform_normal_;
    normal.diagonal() *= 1 + damping;
    const Matrix waveform_inverse = invert_positive(std::move(normal)).inverse;
    const auto precondition = [&](const Step& rest) {
      Step out{rest.places, product(waveform_inverse, rest.waveforms),
               rest.gains.cwiseQuotient(gain_normal_)};
      for (Index at = 0; at < strength_.size(); ++at) {
        coordinates(out.places, at) = place_inverses[at] * coordinates(rest.places, at);
      }
      return out;
    };

    Step step{0 * gradient_.places, 0 * gradient_.waveforms, 0 * gradient_.gains}, rest = gradient_;
    Step direction = precondition(rest);
    double size = rest.dot(direction), gain = 0;
    for (int iteration = 0; iteration < kMostInnerSteps; ++iteration) {
      const Step image = apply(direction, damping);
      const double bend = direction.dot(image);
      if (!(bend > 0 && size > 0)) break;
      step.add(size / bend, direction);
      gain += size * size / bend;
      rest.add(-size / bend, image);
      Step next = precondition(rest);
      const double next_size = rest.dot(next);
      if (size * size / bend < kInnerProgress * gain || next_size < 1e-3 * gain) break;
      next.add(next_size / size, direction);
      direction = std::move(next);
      size = next_size;
    }
    return step;
  }

  /// The fall in cost that the step would bring if the model were linear.
  double gain(const Step& step) const { return gradient_.dot(step); }

  /// The terms after a step, each one's part cut short if it would leave its beam.
  Terms moved(const Step& step) const {
    Terms terms{{}, fit_.waveforms + step.waveforms, fit_.gains};
    for (Index m = 0; m < model_.receivers(); ++m) {
      if (fit_.has_gains(m)) terms.gains[m].values.array() *= 1 + gains_of(step.gains, m).array();
    }
    for (Index r = 0; r < fit_.count(); ++r) {
      RealVector change = step.places.col(r);
      for (Index block = 0; block < model_.blocks(); ++block) {
        const Vector3 part = change.segment<3>(3 * block);
        change.segment<3>(3 * block) *= step_share(part.dot(metric_[index(r, block)] * part));
      }
      terms.places.push_back(model_.moved(fit_.places[r], change));
    }
    return terms;
  }

 private:
  Index index(Index r, Index block) const { return (r * model_.blocks()) + block; }
  static Eigen::Map<Vector3> coordinates(RealMatrix& places, Index at) {
    return Eigen::Map<Vector3>(places.data() + (3 * at));
  }
  static Eigen::Map<const Vector3> coordinates(const RealMatrix& places, Index at) {
    return Eigen::Map<const Vector3>(places.data() + (3 * at));
  }

  template <class Values>
  Eigen::VectorBlock<Values> gains_of(Values& values, Index m) const {
    return values.segment(first_gain_[m], model_.array(m).sensors());
  }

  /// Appends receiver m's gains to the unknowns, with their prior.
  void free_gains(Index m) {
    const auto& [values, stiffness] = fit_.gains[m];
    const Share& share = fit_.shares[m];
    const Index size = first_gain_[m] + values.size();
    const double energy = share.reflectivity_gram.cwiseProduct(fit_.waveform_gram)
                              .cwiseProduct(share.response_gram)
                              .sum()
                              .real();
    for (Vector* each : {&gradient_.gains, &gain_prior_, &gain_normal_})
      each->conservativeResize(size);
    gains_of(gradient_.gains, m) = stiffness * values.conjugate().array() * (1 - values.array());
    gains_of(gain_prior_, m) = stiffness * values.cwiseAbs2();
    gains_of(gain_normal_, m)
        .setConstant(stiffness + (energy / static_cast<double>(values.size())));
  }

  /// The change of receiver m's responses that a step brings.
  Matrix response_change(Index m, const Step& step) const {
    const RealMatrix& places = step.places;
    const Matrix& responses = fit_.shares[m].responses;
    RealMatrix phases = RealMatrix::Zero(responses.rows(), responses.cols());
    for (Index d = 0; d < model_.freedom(); ++d) {
      phases += RealVector(places.row((3 * model_.block(m)) + d)).asDiagonal() * slopes_[m][d];
    }
    Matrix change = responses.binaryExpr(phases, [](Complex a, double phase) {
      return Complex(-phase * a.imag(), phase * a.real());
    });
    if (fit_.has_gains(m)) change += responses * gains_of(step.gains, m).asDiagonal();
    return change;
  }

  /// The adjoint of response_change.
  void add_to_step(Index m, const Matrix& by_response, Step& step) const {
    const Matrix relative = fit_.shares[m].responses.conjugate().cwiseProduct(by_response);
    if (fit_.has_gains(m)) gains_of(step.gains, m) += relative.colwise().sum().transpose();
    const RealMatrix leads = relative.imag();
    for (Index d = 0; d < model_.freedom(); ++d) {
      step.places.row((3 * model_.block(m)) + d) +=
          slopes_[m][d].cwiseProduct(leads).rowwise().sum().transpose();
    }
  }

  Step apply(const Step& step, double damping) const {
    const Matrix& waveforms = fit_.waveforms;
    const Matrix& bb = fit_.waveform_gram;
    const Matrix b_db = product(waveforms.conjugate(), step.waveforms.transpose());
    Step out{step.places, product(waveform_normal_, step.waveforms),
             gain_prior_.cwiseProduct(step.gains)};
    out.waveforms += (damping * waveform_normal_.diagonal().real()).asDiagonal() * step.waveforms;
    for (Index at = 0; at < strength_.size(); ++at) {
      coordinates(out.places, at) =
          damping * strength_(at) * metric_[at] * coordinates(step.places, at);
    }
    Matrix mixing = Matrix::Zero(fit_.count(), fit_.count()), work;
    for (Index m = 0; m < model_.receivers(); ++m) {
      const Share& share = fit_.shares[m];
      const Matrix &aa = share.response_gram, &cc = share.reflectivity_gram;
      const Matrix da = response_change(m, step);
      const Matrix a_da = product(share.responses.conjugate(), da.transpose());
      // What the reflectivities absorb of the change.
      work = a_da.cwiseProduct(bb) + aa.cwiseProduct(b_db);
      const Matrix absorbed = product(cc, product(share.inverse, work).transpose());
      work = cc.cwiseProduct(bb);
      Matrix by_response = product(work, da);
      work = cc.cwiseProduct(b_db) - absorbed.cwiseProduct(bb);
      add_product(by_response, work, share.responses);
      add_to_step(m, by_response, out);
      mixing += cc.cwiseProduct(a_da) - absorbed.cwiseProduct(aa);
    }
    add_product(out.waveforms, mixing, waveforms);
    return out;
  }

  const Model& model_;
  const Fit& fit_;
  std::vector<std::vector<RealMatrix>> slopes_;
  /// For each target and block: its part of the matrix, as if it were alone; the mean square
  /// change of phase that a step makes; and the energy of its echoes.
  std::vector<Matrix3> curvature_, metric_;
  RealVector strength_;
  Matrix waveform_normal_;
  /// Where each receiver's gains start in a step; their prior's part of the diagonal, and all of
  /// it.
  std::vector<Index> first_gain_;
  Vector gain_prior_, gain_normal_;
  Step gradient_;
};

}  // namespace

bool refine(const Problem& problem, Fit& fit, double tolerance, int steps) {
  const double rounding = kCostRounding * problem.data.kept.sum();
  double values = 0;
  for (Index m = 0; m < problem.data.count(); ++m) {
    values += static_cast<double>(problem.data.tensors[m].values.rows() * problem.data.depths[m]);
  }
  const auto enough = [&] { return tolerance * std::max(fit.cost / values, rounding / 10); };
  double damping = fit.damping > 0 ? fit.damping : kFirstDamping, last_gain = 0;
  int taken = 0;
  for (; taken < steps && fit.count() > 0 && fit.slack > enough(); ++taken) {
    const NormalEquations equations(problem, fit);
    for (int retries = 0;; ++retries) {
      if (retries == kMostRetries || !problem.effort.spend("refine")) return taken > 0;
      const Step step = equations.solve(damping);
      const double hoped = equations.gain(step);
      if (!(hoped > enough())) {
        fit.slack = hoped;
        return taken > 0;
      }
      Fit trial(problem, equations.moved(step));
      const double gained = hoped < rounding ? hoped : fit.cost - trial.cost;
      if (trial.cost < fit.cost + rounding) {
        const bool linear = gained > hoped / 2;
        damping = linear ? std::max(damping / 10, kLeastDamping) : std::max(4 * damping, 1e-3);
        // Gains fall geometrically, so the last two foretell the next.
        const double rate =
            std::clamp(last_gain > 0 ? gained / last_gain : kFirstRate, kFastestRate, 1.0);
        trial.slack = linear ? rate * gained : hoped / 4;
        trial.damping = damping;
        last_gain = gained;
        fit = std::move(trial);
        break;
      }
      damping = std::max(15 * damping, 1e-2);
    }
  }
  return taken > 0;
}

}  // namespace multistatic
