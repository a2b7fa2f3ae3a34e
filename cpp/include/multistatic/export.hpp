// Marks the symbols that the shared library exports.
#pragma once

#define MULTISTATIC_API __attribute__((visibility("default")))
