// Runs the suite that the argument names, or all of them.
#include <exception>
#include <iostream>

#include "check.hpp"

int main(int count, char** arguments) {
  int ran = 0, failed = 0;
  for (const testing::Test& test : testing::registry) {
    if (count > 1 && test.suite != arguments[1]) continue;
    ++ran;
    std::cerr << test.suite << ": " << test.name << '\n';
    try {
      test.run();
    } catch (const std::exception& error) {
      ++failed;
      std::cerr << "  FAILED " << error.what() << '\n';
    }
  }
  std::cerr << ran - failed << " of " << ran << " passed\n";
  return ran > 0 && failed == 0 ? 0 : 1;
}
