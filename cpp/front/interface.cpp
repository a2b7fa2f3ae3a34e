// The public interface, forwarded to the loaded level.
#include <stdexcept>

#include "backend.hpp"

namespace multistatic {
namespace {

const detail::Pipeline& planned(const std::shared_ptr<const detail::Pipeline>& pipeline) {
  if (!pipeline) throw std::invalid_argument("this locator has been moved from");
  return *pipeline;
}

}  // namespace

Locator::Locator(const Radar& radar, const Options& options)
    : pipeline_(detail::backend().plan(radar, options, detail::Goal::positions)) {}

Result Locator::operator()(const Cubes<double>& cubes, const FrameOptions& frame) const {
  return planned(pipeline_).run(cubes, frame);
}

Result Locator::operator()(const Cubes<float>& cubes, const FrameOptions& frame) const {
  return planned(pipeline_).run(cubes, frame);
}

DirectionFinder::DirectionFinder(const Radar& radar, const Options& options)
    : pipeline_(detail::backend().plan(radar, options, detail::Goal::directions)) {}

Result DirectionFinder::operator()(const Cubes<double>& cubes, const FrameOptions& frame) const {
  return planned(pipeline_).run(cubes, frame);
}

Result DirectionFinder::operator()(const Cubes<float>& cubes, const FrameOptions& frame) const {
  return planned(pipeline_).run(cubes, frame);
}

JointEvd joint_evd(const CubeView<double>& matrices, JointEvdMethod method) {
  return detail::backend().joint_evd(matrices, method);
}

JointEvd joint_evd(const CubeView<float>& matrices, JointEvdMethod method) {
  return detail::backend().joint_evd(matrices, method);
}

CoupledCpd<std::complex<double>> coupled_cpd(const Cubes<double>& tensors, int rank,
                                             const CpdOptions& options,
                                             const CpdFactors<std::complex<double>>* start) {
  return detail::backend().coupled_cpd(tensors, rank, options, start);
}

CoupledCpd<double> coupled_cpd(const std::vector<RealCubeView>& tensors, int rank,
                               const CpdOptions& options, const CpdFactors<double>* start) {
  return detail::backend().coupled_cpd(tensors, rank, options, start);
}

const char* version() { return MULTISTATIC_VERSION; }

}  // namespace multistatic
