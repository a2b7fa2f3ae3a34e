// Marks the symbols that the shared library exports.
#pragma once

#include <cstddef>  // defines the standard library's own macros

// Two settings of libstdc++ change the layout of std::string and std::vector. The tag turns a
// mismatch between a program and the library into a link error that names the setting.
#if defined(_GLIBCXX_DEBUG)
#define MULTISTATIC_API __attribute__((visibility("default"), abi_tag("built_with_GLIBCXX_DEBUG")))
#elif defined(_GLIBCXX_USE_CXX11_ABI) && !_GLIBCXX_USE_CXX11_ABI
#define MULTISTATIC_API __attribute__((visibility("default"), abi_tag("built_with_CXX11_ABI_0")))
#else
#define MULTISTATIC_API __attribute__((visibility("default")))
#endif
