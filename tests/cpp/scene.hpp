// A small scene, simulated from the signal model with none of the library's code.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <multistatic/multistatic.hpp>
#include <random>
#include <utility>
#include <vector>

namespace testing {

namespace ms = multistatic;
using Complex = std::complex<double>;
using Point = std::vector<double>;

inline Complex gaussian(std::mt19937& random) {
  std::normal_distribution<double> normal(0, std::sqrt(0.5));
  return {normal(random), normal(random)};
}

inline double distance(const double* from, const Point& to) {
  double sum = 0;
  for (std::size_t d = 0; d < to.size(); ++d) sum += (from[d] - to[d]) * (from[d] - to[d]);
  return std::sqrt(sum);
}

inline Point direction(const Point& from, Point to) {
  const double range = distance(from.data(), to);
  for (std::size_t d = 0; d < to.size(); ++d) to[d] = (to[d] - from[d]) / range;
  return to;
}

/// The largest distance from a true point to the nearest of `count` points at `found`.
inline double worst_error(const double* found, std::size_t count, const std::vector<Point>& truth) {
  double worst = 0;
  for (const Point& point : truth) {
    double nearest = 1e300;
    for (std::size_t r = 0; r < count; ++r) {
      nearest = std::min(nearest, distance(found + (r * point.size()), point));
    }
    worst = std::max(worst, nearest);
  }
  return worst;
}

inline ms::Options options_for(ms::Method method, int targets) {
  ms::Options options;
  options.method = method;
  options.targets = targets;
  return options;
}

/// Three level arrays of nine sensors, and targets some 2,000 wavelengths away. In two dimensions
/// the arrays are lines, and the last coordinate stays the height.
struct Scene {
  static constexpr std::ptrdiff_t kSensors = 9;
  std::ptrdiff_t samples = 11, pulses = 5;
  ms::Radar radar;
  std::vector<Point> targets{{-900, 300, 1500}, {200, -700, 1900}, {1000, 800, 1300}};

  explicit Scene(std::size_t dimensions = 3) {
    radar.wavelength = 1;
    for (const Point& site : {Point{-1000, 0, 0}, Point{0, 900, 0}, Point{1100, -200, 0}}) {
      ms::Receiver& receiver = radar.receivers.emplace_back();
      receiver.position = site;
      for (int i = 0; i < kSensors; ++i) {
        const int row = i / 3, column = i % 3;
        const Point sensor =
            dimensions == 3 ? Point{0.5 * row, 0.5 * column, 0} : Point{0.5 * i, 0};
        receiver.sensors.insert(receiver.sensors.end(), sensor.begin(), sensor.end());
      }
      if (dimensions == 2) receiver.position = {site[0], site[2]};
    }
    for (Point& target : targets) {
      if (dimensions == 2) target = {target[0], target[2]};
    }
  }

  /// The cubes one after another, each with axes (sensor, sample, pulse). Echoes have unit power.
  template <class Real = double>
  std::vector<std::complex<Real>> simulate(double noise, unsigned seed = 0) const {
    std::mt19937 random(seed);
    std::vector<Complex> values(radar.receivers.size() * kSensors * samples * pulses);
    for (const Point& target : targets) {
      std::vector<Complex> waveform(samples), echoes(pulses);
      for (Complex& value : waveform) value = gaussian(random);
      auto next = values.begin();
      for (const ms::Receiver& receiver : radar.receivers) {
        for (Complex& value : echoes) value = gaussian(random);
        for (std::ptrdiff_t i = 0; i < kSensors; ++i) {
          const Complex sensed = response(receiver, i, target);
          for (const Complex sample : waveform) {
            for (const Complex echo : echoes) *next++ += sensed * sample * echo;
          }
        }
      }
    }
    for (Complex& value : values) value += noise * gaussian(random);
    return {values.begin(), values.end()};
  }

  template <class Real>
  ms::Cubes<Real> views(const std::vector<std::complex<Real>>& values) const {
    ms::Cubes<Real> cubes;
    for (std::size_t m = 0; m < radar.receivers.size(); ++m) {
      cubes.emplace_back(&values[m * kSensors * samples * pulses], kSensors, samples, pulses);
    }
    return cubes;
  }

  double error(const ms::Result& found) const {
    return worst_error(found.positions.data(), found.targets, targets);
  }

 private:
  Complex response(const ms::Receiver& receiver, std::ptrdiff_t i, const Point& target) const {
    const Point towards = direction(receiver.position, target);
    Point sensor = receiver.position;
    double lead = 0;
    for (std::size_t d = 0; d < target.size(); ++d) {
      const double offset = receiver.sensors[(i * target.size()) + d];
      lead += offset * towards[d];
      sensor[d] += offset;
    }
    if (radar.wavefront == ms::Wavefront::spherical) {
      lead = distance(receiver.position.data(), target) - distance(sensor.data(), target);
    }
    const Complex gain = receiver.gains.empty() ? 1.0 : receiver.gains[i];
    return gain * std::polar(1.0, 2 * std::acos(-1.0) * lead / radar.wavelength);
  }
};

}  // namespace testing
