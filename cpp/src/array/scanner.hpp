// A coarse map of beam power over every direction that an array sees.
#pragma once

#include <vector>

#include "array/array.hpp"

namespace multistatic {

/// Flat arrays scan a grid of direction cosines, which for plane waves separates into one small
/// matrix product. Other arrays scan azimuth and elevation with a table of responses.
class Scanner {
 public:
  /// Throws std::invalid_argument if the array is too large to scan.
  explicit Scanner(const Array& array);

  struct Peak {
    Vector3 direction;
    float power;
  };

  /// For each cell, the sum over the columns e of `echoes` of |a^H e|^2 / sensors. With spherical
  /// wavefronts, the best over the focal distances.
  Eigen::ArrayXf power(const Matrix& echoes) const;
  /// The `most` highest local maxima that reach `share` of the highest.
  std::vector<Peak> peaks(const Eigen::ArrayXf& power, std::size_t most, float share) const;
  /// The nearest cell's power; zero behind a flat array.
  float at(const Eigen::ArrayXf& power, const Vector3& direction) const;

  /// The finer of the grid's two steps, in radians.
  double step() const { return step_; }
  Index cells() const { return first_.size * second_.size; }
  /// The nearnesses at which the scan focuses.
  const std::vector<double>& focuses() const { return focuses_; }

 private:
  /// `size` points centred on zero.
  struct Axis {
    Index size = 1;
    double step = 1;
    double value(Index i) const { return step * (static_cast<double>(i) - (0.5 * (size - 1))); }
    Index nearest(double x) const;
  };

  static Axis make_axis(double half_range, double extent);
  Vector3 direction(Index cell) const;
  void plan_separable(const Array& array);
  void plan_table(const Array& array);
  void add_separable(const Eigen::VectorXcf& echo, Eigen::ArrayXf& power) const;

  bool flat_;
  Matrix3 axes_;
  Axis first_, second_;
  double step_;
  std::vector<double> focuses_{0.0};
  /// Zero on cells that lie outside the unit disc of direction cosines, else one.
  Eigen::ArrayXf visible_;

  MatrixOf<float> along_first_;          ///< first x sensors
  MatrixOf<float> along_second_;         ///< rows of sensors x second
  std::vector<Index> row_of_;            ///< Sensors with the same second coordinate form a row.
  std::vector<MatrixOf<float>> tables_;  ///< cells x sensors, for each focus
};

}  // namespace multistatic
