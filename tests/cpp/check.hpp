// Just enough of a test harness that the C++ tests need no dependency.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace testing {

struct Test {
  std::string_view suite;
  std::string_view name;
  void (*run)();
};

inline std::vector<Test> registry;

inline bool enlist(const Test& test) noexcept {
  registry.push_back(test);
  return true;
}

struct Failure : std::runtime_error {
  Failure(const char* file, int line, const std::string& what)
      : std::runtime_error(std::string(file) + ":" + std::to_string(line) + ": " + what) {}
};

template <class Call>
void check_refused(const char* file, int line, const char* words, const Call& call) {
  try {
    call();
  } catch (const std::invalid_argument& error) {
    if (std::string(error.what()).find(words) != std::string::npos) return;
    throw Failure(file, line, std::string("'") + words + "' is not in: " + error.what());
  }
  throw Failure(file, line, "nothing was thrown");
}

}  // namespace testing

#define TEST(suite, name)                                                                 \
  void suite##_##name();                                                                  \
  const bool suite##_##name##_listed = testing::enlist({#suite, #name, &suite##_##name}); \
  void suite##_##name()

#define CHECK(...) \
  ((__VA_ARGS__) ? void() : throw testing::Failure(__FILE__, __LINE__, #__VA_ARGS__))

/// The expression must throw std::invalid_argument with `words` in its message.
#define CHECK_REFUSED(words, ...) \
  testing::check_refused(__FILE__, __LINE__, words, [&] { static_cast<void>(__VA_ARGS__); })
