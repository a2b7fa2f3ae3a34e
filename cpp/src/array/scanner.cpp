#include "array/scanner.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "linalg/product.hpp"
#include "multistatic/limits.hpp"

namespace multistatic {
namespace {

constexpr double kPi = std::numbers::pi;
// Step times rms aperture in wavelengths: midway between cells, a peak loses 11% along each axis.
constexpr double kStepByAperture = 0.108;
// Small arrays still need rays fine enough to cross.
constexpr double kCoarsestStep = 0.1;
// Rms phase, in radians, between neighbouring focal distances.
constexpr double kFocusStep = 0.7;
constexpr Index kMostFocuses = 16;

std::complex<float> phasor(double turns) {
  return std::complex<float>(std::polar(1.0, -2 * kPi * turns));
}

/// power += |beams|^2, in a form that compilers vectorize.
void add_power(const std::complex<float>* beams, Eigen::ArrayXf& power) {
  const auto* __restrict parts = reinterpret_cast<const float*>(beams);
  float* __restrict out = power.data();
  for (Index i = 0, size = power.size(); i < size; ++i) {
    out[i] += (parts[2 * i] * parts[2 * i]) + (parts[(2 * i) + 1] * parts[(2 * i) + 1]);
  }
}

}  // namespace

Index Scanner::Axis::nearest(double x) const {
  return std::clamp<Index>(static_cast<Index>((x / step) + (0.5 * size)), 0, size - 1);
}

Scanner::Axis Scanner::make_axis(double half_range, double extent) {
  const double step = std::min(kCoarsestStep, kStepByAperture / extent);
  const double size = std::ceil(2 * half_range / step);
  return {static_cast<Index>(std::min(size, 1e9)), 2 * half_range / size};
}

Scanner::Scanner(const Array& array) : flat_(array.flat), axes_(array.axes) {
  const Vector3 extents =
      array.offsets.lazyProduct(axes_).colwise().norm() / std::sqrt(array.sensors());
  // Across any direction the rms aperture is at most that of the two longest axes together.
  const double widest = std::sqrt(extents.squaredNorm() - extents.cwiseAbs2().minCoeff());
  const double across = std::max(extents.maxCoeff(), widest / std::numbers::sqrt2);
  first_ = flat_ ? make_axis(1, extents(0)) : make_axis(kPi, across);
  if (array.dimensions == 3)
    second_ = flat_ ? make_axis(1, extents(1)) : make_axis(kPi / 2, across);
  step_ = std::min(first_.step, second_.step);

  const bool separable = flat_ && !array.spherical;
  if (cells() > limits::scan_cells ||
      (!separable && cells() * array.sensors() > limits::scan_table)) {
    throw std::invalid_argument(
        array.label + ": its aperture of " + std::to_string(std::llround(array.diameter)) +
        " wavelengths needs a scan of " + std::to_string(cells()) +
        " directions, which is past the limit; check that sensors and wavelength share one unit, "
        "or describe it as several receivers");
  }
  visible_.setOnes(cells());
  for (Index cell = 0; flat_ && cell < cells(); ++cell) {
    const double u = std::abs(first_.value(cell % first_.size)) - (first_.step / 2);
    const double v = std::abs(second_.value(cell / first_.size)) - (second_.step / 2);
    if (second_.size > 1 && square(u) + square(v) > 1) visible_(cell) = 0;
  }
  if (separable) {
    plan_separable(array);
  } else {
    plan_table(array);
  }
}

void Scanner::plan_separable(const Array& array) {
  std::vector<double> rows;
  along_first_.resize(first_.size, array.sensors());
  for (Index i = 0; i < array.sensors(); ++i) {
    const Vector3 local = axes_.transpose() * array.offsets.row(i).transpose();
    const auto row =
        std::ranges::find_if(rows, [&](double y) { return std::abs(y - local.y()) < 1e-4; });
    row_of_.push_back(row - rows.begin());
    if (row == rows.end()) rows.push_back(local.y());
    for (Index j = 0; j < first_.size; ++j)
      along_first_(j, i) = phasor(local.x() * first_.value(j));
  }
  along_second_.resize(std::ssize(rows), second_.size);
  for (Index j = 0; j < second_.size; ++j) {
    for (Index row = 0; row < along_second_.rows(); ++row) {
      along_second_(row, j) = phasor(rows[row] * second_.value(j));
    }
  }
}

void Scanner::plan_table(const Array& array) {
  if (array.spherical) {  // focus from infinity in to about one diameter
    const RealVector reach = array.offsets.rowwise().squaredNorm();
    const double bend = kPi * std::sqrt((reach.array() - reach.mean()).square().mean());
    const double sag = std::max(bend, kPi * reach.mean() / 3);  // a ring bends only off axis
    const double nearest = 1 / (2 * std::sqrt(reach.maxCoeff()));
    const Index most = std::min(kMostFocuses, limits::scan_table / (cells() * array.sensors()));
    for (Index f = 1; f < most && (f - 0.5) * kFocusStep < sag * nearest; ++f) {
      focuses_.push_back(static_cast<double>(f) * kFocusStep / sag);
    }
  }
  for (const double nearness : focuses_) {
    MatrixOf<float>& table = tables_.emplace_back(cells(), array.sensors());
    for (Index cell = 0; cell < cells(); ++cell) {
      table.row(cell) =
          array.response({direction(cell), nearness}).adjoint().cast<std::complex<float>>();
    }
  }
}

Vector3 Scanner::direction(Index cell) const {
  const double u = first_.value(cell % first_.size), v = second_.value(cell / first_.size);
  if (!flat_) {
    return axes_ * Vector3(std::cos(u) * std::cos(v), std::sin(u) * std::cos(v), std::sin(v));
  }
  // Never quite on the horizon, where the response stops changing with the angle.
  return axes_ * Vector3(u, v, std::sqrt(std::max(step_ / 4, 1 - (u * u) - (v * v)))).normalized();
}

void Scanner::add_separable(const Eigen::VectorXcf& echo, Eigen::ArrayXf& power) const {
  MatrixOf<float> rows = MatrixOf<float>::Zero(first_.size, along_second_.rows());
  for (Index i = 0; i < echo.size(); ++i) rows.col(row_of_[i]) += along_first_.col(i) * echo(i);
  add_power(product(rows, along_second_).data(), power);
}

Eigen::ArrayXf Scanner::power(const Matrix& echoes) const {
  const MatrixOf<float> scaled = (echoes / std::sqrt(echoes.rows())).cast<std::complex<float>>();
  Eigen::ArrayXf best = Eigen::ArrayXf::Zero(cells());
  for (Index k = 0; tables_.empty() && k < scaled.cols(); ++k) add_separable(scaled.col(k), best);
  for (const MatrixOf<float>& table : tables_) {
    const MatrixOf<float> beams = product(table, scaled);
    Eigen::ArrayXf focused = Eigen::ArrayXf::Zero(cells());
    for (Index k = 0; k < beams.cols(); ++k) add_power(beams.col(k).data(), focused);
    best = best.max(focused);
  }
  best *= visible_;
  return best;
}

std::vector<Scanner::Peak> Scanner::peaks(const Eigen::ArrayXf& power, std::size_t most,
                                          float share) const {
  const Eigen::Map<const Eigen::ArrayXXf> map(power.data(), first_.size, second_.size);
  const float highest = power.maxCoeff(), least = share * highest;
  if (!(highest > 0)) return {{direction((first_.size / 2) + (second_.size / 2 * first_.size)), 0}};
  std::vector<std::pair<float, Index>> found;
  for (Index j = 0; j < map.cols(); ++j) {
    if (map.col(j).maxCoeff() < least) continue;
    for (Index i = 0; i < map.rows(); ++i) {
      if (map(i, j) < least) continue;
      bool top = true;
      for (Index y = std::max<Index>(j - 1, 0); top && y <= std::min(j + 1, map.cols() - 1); ++y) {
        for (Index x = std::max<Index>(i - 1, 0); x <= std::min(i + 1, map.rows() - 1); ++x) {
          top &= map(x, y) <= map(i, j);
        }
      }
      if (top) found.emplace_back(-map(i, j), i + (j * map.rows()));
    }
  }
  std::ranges::sort(found);
  found.resize(std::min(found.size(), most));
  std::vector<Peak> result;
  result.reserve(found.size());
  for (const auto& [negated, cell] : found) result.push_back({direction(cell), -negated});
  return result;
}

float Scanner::at(const Eigen::ArrayXf& power, const Vector3& direction) const {
  const Vector3 local = axes_.transpose() * direction;
  if (flat_ && local.z() < 0) return 0;
  const double u = flat_ ? local.x() : std::atan2(local.y(), local.x());
  const double v = flat_ ? local.y() : std::asin(std::clamp(local.z(), -1.0, 1.0));
  return power(first_.nearest(u) + (second_.nearest(v) * first_.size));
}

}  // namespace multistatic
