#include "array/direction.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>

namespace multistatic {
namespace {

// Past this rms change of phase, in radians, a response is no longer near its tangent.
constexpr double kLargestSwing = 0.8;
constexpr int kMostPolishSteps = 12;
// The grid can understate a peak by a fifth, so any that reaches this share may be the highest.
constexpr float kRivalShare = 0.78F;
constexpr std::size_t kMostRivals = 4;

}  // namespace

Pull::Pull(const Array& array, const View& view, const Matrix& echoes) {
  const Vector response = array.response(view);
  const auto sensors = static_cast<double>(array.sensors());
  RealVector leads = RealVector::Zero(array.sensors());
  score = 0;
  for (Index k = 0; k < echoes.cols(); ++k) {
    const Complex amplitude = response.dot(echoes.col(k)) / sensors;
    score += sensors * std::norm(amplitude);
    for (Index i = 0; i < leads.size(); ++i) {
      leads(i) += (std::conj(response(i) * amplitude) * echoes(i, k)).imag();
    }
  }
  if (array.spherical) {
    gradient = array.slopes(view).transpose().lazyProduct(leads);
  } else {
    gradient << 2 * std::numbers::pi * array.offsets.transpose().lazyProduct(leads), 0;
  }
  curvature = array.spread(view) * (score / sensors);
}

Matrix3 invert_leading(Matrix3 matrix, Index size) {
  const double trace = matrix.trace();
  if (!(trace > 1e-200)) return Matrix3::Zero();
  const double scale = 1 / trace;
  matrix *= scale;
  for (Index i = 0; i < 3; ++i) matrix(i, i) = i < size ? (matrix(i, i) * (1 + 1e-12)) + 1e-16 : 1;
  if (size == 2) {
    const double determinant = (matrix(0, 0) * matrix(1, 1)) - square(matrix(0, 1));
    return Matrix3{{matrix(1, 1), -matrix(0, 1), 0}, {-matrix(0, 1), matrix(0, 0), 0}, {0, 0, 0}} *
           (scale / std::max(determinant, 1e-16));
  }
  // Elimination keeps the digits that cofactors would lose on a needle-shaped matrix.
  for (Index k = 0; k < 3; ++k) {
    const Vector3 column = matrix.col(k);
    const double pivot = std::max(column(k), 1e-16);
    matrix(k, k) = 1;
    const Eigen::RowVector3d row = matrix.row(k) * (1 / pivot);
    matrix.col(k).setZero();
    matrix -= column * row;
    matrix.row(k) = row;
  }
  for (Index i = size; i < 3; ++i) matrix(i, i) = 0;
  return matrix * scale;
}

double step_share(double mean_square_phase) {
  return mean_square_phase > square(kLargestSwing) ? kLargestSwing / std::sqrt(mean_square_phase)
                                                   : 1;
}

Sighting polish(const Array& array, View view, const Matrix& echoes, double tolerance) {
  Sighting best{view, 0, 0};
  for (int iteration = 0; iteration < kMostPolishSteps; ++iteration) {
    const Pull pull(array, view, echoes);
    if (!(pull.score > best.score * (1 - 1e-12))) break;
    best = {view, pull.score, 0};
    const Turn turn = array.turn(view);
    const Vector3 gradient = turn.transpose() * pull.gradient;
    Vector3 step =
        invert_leading(turn.transpose() * pull.curvature * turn, array.view_freedom()) * gradient;
    const double swing = step.dot(gradient) / pull.score;
    step *= std::min(step_share(swing), 0.3 / (step.head(array.dimensions - 1).norm() + kTiny));
    view = array.moved(view, step);
    if (swing < square(tolerance)) return {view, pull.score * (1 + swing), 0};
  }
  return best;
}

Sighting find_direction(const Array& array, const Scanner& scanner, const Matrix& echoes,
                        double tolerance) {
  std::vector<Sighting> found;
  const auto peaks = scanner.peaks(scanner.scan(echoes, kRivalShare), kMostRivals, kRivalShare);
  for (const auto& peak : peaks) {
    if (peak.ceiling < peaks.front().power) continue;
    const auto focused = [&](double nearness) {
      return Pull(array, {peak.direction, nearness}, echoes).score;
    };
    const double nearness = array.spherical ? std::ranges::max(scanner.focuses(), {}, focused) : 0;
    found.push_back(polish(array, {peak.direction, nearness}, echoes, tolerance));
  }
  Sighting best = std::ranges::max(found, {}, &Sighting::score);
  for (const Sighting& other : found) {
    if ((other.view.direction - best.view.direction).norm() > 3 * scanner.step()) {
      best.rival = std::max(best.rival, other.score);
    }
  }
  return best;
}

bool has_ambiguity(const Array& array, const Scanner& scanner) {
  // Grating lobes show first when the beam is steered far out, and a lobe for one side implies one
  // for the other, so half a ring of probes is enough.
  constexpr double kSine = 0.94;
  const int probes = array.dimensions == 3 ? 8 : 1;
  for (int probe = 0; probe < probes; ++probe) {
    const double azimuth = std::numbers::pi * probe / probes;
    Vector3 local(kSine * std::cos(azimuth), kSine * std::sin(azimuth),
                  std::sqrt(1 - square(kSine)));
    if (array.dimensions == 2 && !array.flat) std::swap(local.y(), local.z());
    const Sighting found =
        find_direction(array, scanner, array.response({array.axes * local}), 1e-3);
    if (found.rival > kAmbiguousShare * found.score) return true;
  }
  return false;
}

}  // namespace multistatic
