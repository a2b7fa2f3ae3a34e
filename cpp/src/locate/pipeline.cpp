#include "locate/pipeline.hpp"

#include <array>
#include <atomic>
#include <stdexcept>

#include "locate/checks.hpp"
#include "locate/likelihood.hpp"
#include "locate/published.hpp"

namespace multistatic {
namespace {

// When counting, no more directions than this are kept: coloured noise would pass them all.
constexpr Index kMostCountingWidth = 96;

/// Workspaces for concurrent calls. It takes no lock, since a fork could inherit one held.
class WorkspacePool {
 public:
  WorkspacePool() = default;
  WorkspacePool(const WorkspacePool&) = delete;
  WorkspacePool& operator=(const WorkspacePool&) = delete;
  ~WorkspacePool() {
    for (auto& slot : slots_) delete slot.load();
  }

  std::unique_ptr<CompressWorkspace> take() {
    for (auto& slot : slots_) {
      if (auto* found = slot.exchange(nullptr)) return std::unique_ptr<CompressWorkspace>(found);
    }
    return std::make_unique<CompressWorkspace>();
  }

  void give_back(std::unique_ptr<CompressWorkspace> workspace) {
    for (auto& slot : slots_) {
      workspace.reset(slot.exchange(workspace.release()));
      if (!workspace) return;
    }
  }

 private:
  std::array<std::atomic<CompressWorkspace*>, 32> slots_{};
};

class FramePipeline final : public detail::Pipeline {
 public:
  FramePipeline(const Radar& radar, const Options& options, detail::Goal goal)
      : plan_(radar), model_(make_model(plan_, goal)), options_(options) {
    check_request(plan_, options, goal);
    for (const Array& array : plan_.layout.arrays) corrections_.push_back(array.corrections);
  }

  Result run(const Cubes<double>& cubes, const FrameOptions& frame) const override {
    return locate(cubes, frame);
  }
  Result run(const Cubes<float>& cubes, const FrameOptions& frame) const override {
    return locate(cubes, frame);
  }

 private:
  template <class Real>
  Result locate(const Cubes<Real>& cubes, const FrameOptions& frame) const {
    check(cubes);
    const std::vector<Place> start = start_of(frame);
    Effort effort(options_.effort, frame.monitor);
    Compressed data = compressed(cubes);
    effort.report("compress");
    const Problem problem{*model_, data, effort};
    Estimate estimate = options_.method == Method::jevd
                            ? published_method(problem, data.width(), options_.joint_evd)
                            : maximum_likelihood(*model_, data, effort, options_, start);
    Result result = report(problem, std::move(estimate), options_);
    effort.report("report");
    return result;
  }

  template <class Real>
  void check(const Cubes<Real>& cubes) const {
    std::vector<std::array<std::ptrdiff_t, 3>> shapes;
    shapes.reserve(cubes.size());
    for (const auto& cube : cubes) shapes.push_back(cube.shape);
    check_frame(plan_, options_, shapes);
    for (Index m = 0; m < plan_.layout.count(); ++m) {
      if (cubes[m].data == nullptr) {
        throw std::invalid_argument(model_->array(m).label + ": its cube's data pointer is null");
      }
    }
  }

  std::vector<Place> start_of(const FrameOptions& frame) const {
    if (frame.start == nullptr) return {};
    if (options_.method == Method::jevd) {
      throw std::invalid_argument("method 'jevd' is algebraic and takes no start; use method 'ml'");
    }
    return places_of(*model_, *frame.start);
  }

  template <class Real>
  Compressed compressed(const Cubes<Real>& cubes) const {
    CompressOptions how;
    if (options_.method == Method::jevd) {
      how.width = options_.targets;
    } else {
      how.most_width = options_.targets ? (2 * *options_.targets) + 8 : kMostCountingWidth;
      how.equalize = true;
    }
    std::unique_ptr<CompressWorkspace> workspace = pool_.take();
    try {
      Compressed data = compress(cubes, corrections_, how, *workspace);
      pool_.give_back(std::move(workspace));
      return data;
    } catch (const NotFinite& error) {
      throw std::invalid_argument(model_->array(error.tensor).label +
                                  ": its cube holds NaN or infinity; drop or repair those pulses");
    }
  }

  Plan plan_;
  std::unique_ptr<Model> model_;
  Options options_;
  std::vector<Vector> corrections_;
  mutable WorkspacePool pool_;
};

}  // namespace

std::shared_ptr<const detail::Pipeline> make_pipeline(const Radar& radar, const Options& options,
                                                      detail::Goal goal) {
  return std::make_shared<FramePipeline>(radar, options, goal);
}

}  // namespace multistatic
