// Threads get the results that one thread gets, bit for bit.
#include <future>

#include "check.hpp"
#include "scene.hpp"

namespace testing {
namespace {

/// Runs `locate(thread)` on three threads at once, and only then on this one.
template <class Locate>
void check_on_threads(const Locate& locate) {
  std::vector<std::future<ms::Result>> running(3);
  for (unsigned thread = 0; thread < 3; ++thread) {
    running[thread] = std::async(std::launch::async, locate, thread);
  }
  for (const auto& result : running) result.wait();
  for (unsigned thread = 0; thread < 3; ++thread) {
    const ms::Result threaded = running[thread].get(), alone = locate(thread);
    CHECK(threaded.targets == 3);
    CHECK(threaded.directions == alone.directions && threaded.covariances == alone.covariances);
  }
}

// This one comes first, so that its threads also race to load the instruction level.
TEST(threads, separate_locators) {
  const Scene scene;
  check_on_threads([&](unsigned thread) {
    return ms::Locator(scene.radar)(scene.views(scene.simulate(1e-2, thread)));
  });
}

TEST(threads, one_shared_locator) {
  const Scene scene;
  for (const ms::Method method : {ms::Method::jevd, ms::Method::ml}) {
    const ms::Locator locator(scene.radar, options_for(method, 3));
    check_on_threads([&](unsigned thread) {
      locator(scene.views(scene.simulate(1e-2, thread)));  // leaves its workspace to any thread
      return locator(scene.views(scene.simulate<float>(1e-2, thread)));
    });
  }
}

TEST(threads, one_shared_direction_finder) {
  const Scene scene;
  const ms::DirectionFinder finder(scene.radar, options_for(ms::Method::ml, 3));
  check_on_threads(
      [&](unsigned thread) { return finder(scene.views(scene.simulate(1e-2, thread))); });
}

}  // namespace
}  // namespace testing
