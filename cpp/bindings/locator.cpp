#include <algorithm>
#include <chrono>

#include "arrays.hpp"
#include "backend.hpp"

namespace multistatic::python {
namespace {

using Clock = std::chrono::steady_clock;
using detail::Goal;

// How long a frame runs between looks for Ctrl-C. Each look takes the GIL.
constexpr std::chrono::milliseconds kPollInterval{50};

Radar to_radar(const py::handle& source) {
  Radar radar;
  radar.wavelength = source.attr("wavelength").cast<double>();
  if (source.attr("wavefront").cast<std::string>() == "spherical") {
    radar.wavefront = Wavefront::spherical;
  }
  for (const py::handle receiver : source.attr("receivers")) {
    radar.receivers.push_back(
        {to_vector<double>(receiver.attr("sensors")), to_vector<double>(receiver.attr("position")),
         to_vector<double>(receiver.attr("rotation")),
         to_vector<std::complex<double>>(receiver.attr("gains")),
         receiver.attr("name").cast<std::optional<std::string>>().value_or("")});
  }
  return radar;
}

Goal goal_of(bool directions) { return directions ? Goal::directions : Goal::positions; }

py::array covariance_array(const std::vector<double>& values, Goal goal, std::size_t receivers,
                           std::size_t targets, std::size_t dimensions) {
  return goal == Goal::positions ? to_array(values, targets, dimensions, dimensions)
                                 : to_array(values, receivers, targets, dimensions, dimensions);
}

class Planned {
 public:
  Planned(const py::handle& radar, bool directions, const Options& options)
      : goal_(goal_of(directions)) {
    const Radar native = to_radar(radar);
    pipeline_ = without_gil([&] { return detail::backend().plan(native, options, goal_); });
  }

  /// `poll`, unless None, is called now and then, and may raise to abandon the frame.
  py::tuple run(std::vector<py::array> cubes, const py::object& start,
                const py::object& poll) const {
    FrameOptions frame;
    frame.monitor = [&poll, last = Clock::now()](const char*) mutable {
      if (Clock::now() - last < kPollInterval) return;
      const py::gil_scoped_acquire acquired;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!poll.is_none()) poll();
      last = Clock::now();
    };
    return to_fields(call(cubes, start, frame));
  }

  /// The seconds that each stage of one frame takes.
  std::map<std::string, double> profile(std::vector<py::array> cubes,
                                        const py::object& start) const {
    std::map<std::string, double> seconds;
    FrameOptions frame;
    frame.monitor = [&seconds, last = Clock::now()](const char* stage) mutable {
      seconds[stage] += std::chrono::duration<double>(Clock::now() - last).count();
      last = Clock::now();
    };
    call(cubes, start, frame);
    return seconds;
  }

 private:
  Result call(std::vector<py::array>& cubes, const py::object& start, FrameOptions frame) const {
    Result previous;
    if (!start.is_none()) {  // (..., targets, dimensions)
      const auto places = start.cast<py::array>();
      previous.dimensions = places.shape(places.ndim() - 1);
      previous.targets = places.shape(places.ndim() - 2);
      (goal_ == Goal::positions ? previous.positions : previous.directions) =
          to_vector<double>(places);
      frame.start = &previous;
    }
    const auto is_single = [](const py::array& cube) {
      return cube.dtype().kind() == 'c' && cube.itemsize() == sizeof(std::complex<float>);
    };
    const auto run = [&](const auto& input) {
      return without_gil([&] { return pipeline_->run(input, frame); });
    };
    return std::ranges::all_of(cubes, is_single) ? run(views<float>(cubes))
                                                 : run(views<double>(cubes));
  }

  /// Positions, or None; the fields that all results have, in their order; and `near_field`.
  py::tuple to_fields(const Result& result) const {
    const std::size_t m = result.receivers, r = result.targets, d = result.dimensions;
    py::tuple suspects(result.suspects.size());
    for (std::size_t n = 0; n < suspects.size(); ++n) suspects[n] = result.suspects[n];
    return py::make_tuple(
        goal_ == Goal::positions ? py::object(to_array(result.positions, r, d)) : py::none(),
        covariance_array(result.covariances, goal_, m, r, d), to_array(result.directions, m, r, d),
        to_array(result.powers, r), to_array<std::uint8_t, bool>(result.reliable, r),
        to_array(result.noise, m), to_array(result.misfit, m), suspects,
        static_cast<int>(result.status), result.message, result.steps, result.near_field);
  }

  Goal goal_;
  std::shared_ptr<const detail::Pipeline> pipeline_;
};

py::list survey(const py::handle& radar) {
  const Radar native = to_radar(radar);
  py::list receivers;
  for (const auto& each : without_gil([&] { return detail::backend().survey(native); })) {
    py::list shifts;
    for (const auto& shift : each.shifts) {
      shifts.append(py::make_tuple(shift.offset, shift.before, shift.after));
    }
    receivers.append(py::make_tuple(shifts, each.ambiguous));
  }
  return receivers;
}

py::array bound(const py::handle& radar, const py::handle& positions, py::array waveforms,
                std::vector<py::array> reflectivities, const py::handle& noise, bool directions) {
  const Radar native = to_radar(radar);
  const detail::Truth truth{to_vector<double>(positions), view<double>(waveforms),
                            views<double>(reflectivities), to_vector<double>(noise)};
  const Goal goal = goal_of(directions);
  const auto values = without_gil([&] { return detail::backend().bound(native, truth, goal); });
  return covariance_array(values, goal, native.receivers.size(), truth.waveforms.shape[2],
                          native.receivers.front().position.size());
}

}  // namespace

void bind_locator(py::module_& module) {
  py::class_<Planned>(module, "Pipeline")
      .def(py::init([](const py::handle& radar, bool directions, std::optional<int> targets,
                       bool published, JointEvdMethod joint_evd, int effort, double misfit_limit) {
        const Method method = published ? Method::jevd : Method::ml;
        return Planned(radar, directions, {targets, method, joint_evd, effort, misfit_limit});
      }))
      .def("run", &Planned::run)
      .def("profile", &Planned::profile);
  module.attr("DEFAULT_EFFORT") = Options().effort;
  module.def("validate",
             [](const py::handle& radar) { detail::backend().validate(to_radar(radar)); });
  module.def("survey", &survey);
  module.def("bound", &bound);
}

}  // namespace multistatic::python
