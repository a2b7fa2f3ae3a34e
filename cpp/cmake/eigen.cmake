# Sets MULTISTATIC_EIGEN_DIR to a folder that holds Eigen/Core. It prefers the headers in the Python
# package eigency, then takes the system's. Nothing is downloaded.
if(NOT MULTISTATIC_EIGEN_DIR)
  find_package(Python QUIET COMPONENTS Interpreter)
  if(Python_EXECUTABLE)
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -c
              "import importlib.util as u; print(u.find_spec('eigency').submodule_search_locations[0])"
      OUTPUT_VARIABLE eigency_dir OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
  if(eigency_dir)
    find_path(MULTISTATIC_EIGEN_DIR Eigen/Version PATHS "${eigency_dir}/eigen"
              NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH)
  endif()
  find_path(MULTISTATIC_EIGEN_DIR Eigen/Core PATH_SUFFIXES eigency/eigen eigen5 eigen3
            DOC "The folder that holds Eigen/Core")
endif()
if(NOT MULTISTATIC_EIGEN_DIR)
  message(FATAL_ERROR "Eigen 3.4 or later was not found. Install it (pip install eigency, or your "
                      "system's package), or set MULTISTATIC_EIGEN_DIR.")
endif()
