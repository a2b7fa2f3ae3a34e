// Positions and directions, by both methods, from every kind of view.
#include "check.hpp"
#include "scene.hpp"

namespace testing {
namespace {

// At 60 dB the bound is about 0.2 wavelengths, or 5e-5 radians.
constexpr double kNoise = 1e-3, kNear = 2, kNearAngle = 1e-3;

/// The same cubes stored as (pulse, sample, sensor), with the pulses reversed and a gap after each
/// value. The gaps hold NaN, which the library would refuse if it read one.
template <class Real>
ms::Cubes<Real> scattered(const ms::Cubes<Real>& cubes, std::vector<std::complex<Real>>& storage) {
  const auto [sensors, samples, pulses] = cubes.front().shape;
  const std::ptrdiff_t pulse = 2 * sensors * samples;
  storage.assign(cubes.size() * pulses * pulse, static_cast<Real>(std::nan("")));
  ms::Cubes<Real> views;
  for (const ms::CubeView<Real>& cube : cubes) {
    std::complex<Real>* first = &storage[(((views.size() + 1) * pulses) - 1) * pulse];
    for (std::ptrdiff_t i = 0; i < sensors; ++i) {
      for (std::ptrdiff_t t = 0; t < samples; ++t) {
        for (std::ptrdiff_t k = 0; k < pulses; ++k) {
          first[(2 * i) + (2 * sensors * t) - (pulse * k)] = cube(i, t, k);
        }
      }
    }
    views.push_back({first, cube.shape, {2, 2 * sensors, -pulse}});
  }
  return views;
}

template <class Real>
void check_views(ms::Method method) {
  const Scene scene;
  const ms::Locator locator(scene.radar, options_for(method, 3));
  const auto values = scene.simulate<Real>(kNoise);
  std::vector<std::complex<Real>> storage;
  const ms::Result plain = locator(scene.views(values));
  const ms::Result strided = locator(scattered(scene.views(values), storage));
  CHECK(plain.status == ms::Status::converged && plain.targets == 3);
  CHECK(plain.covariances.size() == 27 && plain.directions.size() == 27);
  CHECK(scene.error(plain) < kNear);
  CHECK(std::abs(scene.error(strided) - scene.error(plain)) < 0.01);
  CHECK(values == scene.simulate<Real>(kNoise));
}

TEST(locate, jevd_reads_strided_doubles) { check_views<double>(ms::Method::jevd); }
TEST(locate, jevd_reads_strided_floats) { check_views<float>(ms::Method::jevd); }
TEST(locate, ml_reads_strided_doubles) { check_views<double>(ms::Method::ml); }
TEST(locate, ml_reads_strided_floats) { check_views<float>(ms::Method::ml); }

TEST(locate, every_joint_evd_is_exact_without_noise) {
  const Scene scene;
  const auto values = scene.simulate(0);
  ms::Options options = options_for(ms::Method::jevd, 3);
  using Method = ms::JointEvdMethod;
  for (const Method method : {Method::schur, Method::jacobi, Method::gevd}) {
    options.joint_evd = method;
    CHECK(scene.error(ms::Locator(scene.radar, options)(scene.views(values))) < 1e-4);
  }
}

TEST(locate, a_zero_stride_repeats_a_pulse) {
  const Scene scene;
  const auto values = scene.simulate(0);
  ms::Cubes<double> cubes = scene.views(values);
  for (auto& cube : cubes) cube.strides[2] = 0;
  CHECK(scene.error(ms::Locator(scene.radar, options_for(ms::Method::ml, 3))(cubes)) < kNear);
}

TEST(locate, one_locator_takes_frames_of_changing_size) {
  Scene scene;
  const ms::Locator locator(scene.radar, options_for(ms::Method::jevd, 3));
  for (const auto& [samples, pulses] : {std::pair{4, 9}, {150, 2}, {37, 7}, {5, 3}}) {
    scene.samples = samples;
    scene.pulses = pulses;
    CHECK(scene.error(locator(scene.views(scene.simulate(0)))) < 1e-4);
    CHECK(scene.error(locator(scene.views(scene.simulate<float>(0)))) < kNear);
  }
}

TEST(locate, a_warm_start_notices_targets_come_and_go) {
  Scene scene;
  const ms::Locator locator(scene.radar);
  ms::Result found = locator(scene.views(scene.simulate(kNoise)));
  CHECK(found.targets == 3 && scene.error(found) < kNear);
  ms::FrameOptions frame;
  frame.start = &found;
  scene.targets = {{-890, 300, 1500}, {-200, -1500, 1000}};
  found = locator(scene.views(scene.simulate(kNoise, 1)), frame);
  CHECK(found.targets == 2 && scene.error(found) < kNear);
}

// Crowded, noisy frames take the search through its repairs, which the sanitizers then see.
TEST(locate, a_crowded_scene_is_found) {
  Scene scene;
  scene.samples = 70;
  scene.targets.clear();
  for (int r = 0; r < 12; ++r) {
    const Complex place = std::polar(300.0 + (100 * r), 2.4 * r);
    scene.targets.push_back({place.real(), place.imag(), 2000.0 - (70 * r)});
  }
  const auto values = scene.simulate<float>(2);
  CHECK(scene.error(ms::Locator(scene.radar)(scene.views(values))) < 300);
  ms::Options hurried;
  hurried.effort = 2;
  CHECK(ms::Locator(scene.radar, hurried)(scene.views(values)).status == ms::Status::effort_limit);
}

TEST(locate, a_receiver_posed_wrongly_is_named) {
  Scene scene;
  const auto values = scene.simulate(0.1);
  const double c = std::cos(0.5), s = std::sin(0.5);
  scene.radar.receivers[2].rotation = {1, 0, 0, 0, c, -s, 0, s, c};
  const ms::Result found = ms::Locator(scene.radar)(scene.views(values));
  CHECK(found.status == ms::Status::misfit && found.suspects == std::vector<std::size_t>{2});
}

TEST(locate, noise_and_zeros_hold_no_target) {
  Scene scene;
  scene.targets.clear();
  for (const double noise : {1.0, 0.0}) {
    CHECK(ms::Locator(scene.radar)(scene.views(scene.simulate(noise))).targets == 0);
  }
}

TEST(locate, an_overstated_count_is_flagged) {
  const Scene scene;
  for (const ms::Method method : {ms::Method::jevd, ms::Method::ml}) {
    const ms::Locator locator(scene.radar, options_for(method, 4));
    const ms::Result found = locator(scene.views(scene.simulate(kNoise)));
    CHECK(found.targets == 4 && std::count(found.reliable.begin(), found.reliable.end(), 1) <= 3);
  }
}

TEST(locate, two_dimensions_with_gains_and_spherical_waves) {
  Scene scene(2);
  scene.radar.wavefront = ms::Wavefront::spherical;
  for (int i = 0; i < Scene::kSensors; ++i) {
    scene.radar.receivers[1].gains.push_back(std::polar(1 + (0.02 * i), 1.0 * i * i));
  }
  const ms::Locator locator(scene.radar, options_for(ms::Method::ml, 3));
  const ms::Result found = locator(scene.views(scene.simulate(kNoise)));
  CHECK(found.dimensions == 2 && scene.error(found) < kNear);
}

TEST(locate, an_array_with_no_shift_starts_from_the_search) {
  Scene scene;
  for (ms::Receiver& receiver : scene.radar.receivers) {
    for (std::size_t i = 0; i < Scene::kSensors; ++i) {
      const Complex place = std::polar(0.7, 2 * std::acos(-1.0) * static_cast<double>(i) / 9);
      receiver.sensors[3 * i] = place.real();
      receiver.sensors[(3 * i) + 1] = place.imag();
    }
  }
  const ms::Locator locator(scene.radar, options_for(ms::Method::ml, 3));
  CHECK(scene.error(locator(scene.views(scene.simulate(kNoise)))) < kNear);
}

TEST(locate, one_receiver_gives_directions) {
  Scene scene;
  scene.radar.receivers.resize(1);
  std::vector<Point> truth = scene.targets;
  for (Point& point : truth) point = direction(scene.radar.receivers[0].position, point);
  for (const ms::Method method : {ms::Method::jevd, ms::Method::ml}) {
    const ms::DirectionFinder finder(scene.radar, options_for(method, 3));
    for (const ms::Result& found : {finder(scene.views(scene.simulate(kNoise))),
                                    finder(scene.views(scene.simulate<float>(kNoise)))}) {
      CHECK(found.positions.empty() && found.directions.size() == 9);
      CHECK(worst_error(found.directions.data(), 3, truth) < kNearAngle);
    }
  }
}

TEST(locate, a_monitor_may_abandon_a_frame) {
  struct Abandoned : std::exception {};
  const Scene scene;
  const auto values = scene.simulate(kNoise);
  const ms::Locator locator(scene.radar);
  ms::FrameOptions frame;
  frame.monitor = [calls = 0](const char*) mutable {
    if (++calls == 3) throw Abandoned();
  };
  bool abandoned = false;
  try {
    locator(scene.views(values), frame);
  } catch (const Abandoned&) {
    abandoned = true;
  }
  CHECK(abandoned && scene.error(locator(scene.views(values))) < kNear);
}

}  // namespace
}  // namespace testing
