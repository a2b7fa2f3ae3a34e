# Builds the core once for each instruction level, as a binary that the front library loads.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  set(known_levels x86-64 avx2 avx512)
else()
  set(known_levels generic)
endif()
set(flags_x86-64 -march=x86-64)
set(flags_avx2 -march=x86-64-v3)
set(flags_avx512 -march=x86-64-v4)

set(levels ${MULTISTATIC_LEVELS})
if(levels STREQUAL "all")
  set(levels ${known_levels})
elseif(levels STREQUAL "host")
  list(GET known_levels 0 levels)
  if(levels STREQUAL "x86-64" AND EXISTS /proc/cpuinfo)
    file(STRINGS /proc/cpuinfo features REGEX "^flags" LIMIT_COUNT 1)
    if(features MATCHES "avx512vl")
      set(levels avx512)
    elseif(features MATCHES "avx2")
      set(levels avx2)
    endif()
  endif()
endif()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/src/*.cpp")

# Most of the build goes into instantiating Eigen, which each group does once. File-local names
# must differ within a group.
foreach(source IN LISTS core_sources)
  if(source MATCHES "/src/(linalg|array)/[^/]+$")
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP kernels)
  else()
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP pipeline)
  endif()
endforeach()

foreach(level IN LISTS levels)
  if(NOT level IN_LIST known_levels)
    message(FATAL_ERROR "MULTISTATIC_LEVELS must be all, host, or some of: ${known_levels}")
  endif()
  set(target multistatic-${level})
  add_library(${target} MODULE ${core_sources})
  multistatic_configure(${target})
  target_include_directories(${target} SYSTEM PRIVATE "${MULTISTATIC_EIGEN_DIR}")
  target_compile_definitions(${target} PRIVATE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE EIGEN_NO_IO)
  # Inputs are checked to be finite and scaled, so complex products need not rescue infinities.
  target_compile_options(${target} PRIVATE ${flags_${level}} -fno-math-errno
                         $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
  # GCC sees these faults in branches of Eigen that fixed sizes never take.
  target_compile_options(${target} PRIVATE
                         $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-array-bounds>)
  if(NOT MULTISTATIC_UNITY)
    target_precompile_headers(${target} PRIVATE <Eigen/Core> <algorithm> <functional> <memory>
                              <optional> <string> <vector>)
  endif()
  set_target_properties(${target} PROPERTIES PREFIX lib SUFFIX .so UNITY_BUILD_MODE GROUP)
  if(NOT APPLE)
    target_link_options(${target} PRIVATE
                        "LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/level.map")
  endif()
  add_dependencies(multistatic ${target})
  install(TARGETS ${target} LIBRARY DESTINATION "${library_dir}")
endforeach()
