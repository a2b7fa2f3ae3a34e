# Under add_subdirectory, drops the parent's settings that would break the library. The changes
# hold in this folder alone.

# The parent's Eigen would come first in the include path.
set_directory_properties(PROPERTIES INCLUDE_DIRECTORIES "")

# Its Eigen macros would change the core's storage order, index type or vector code.
string(TOUPPER "${CMAKE_BUILD_TYPE}" kind)
foreach(flags CMAKE_CXX_FLAGS CMAKE_CXX_FLAGS_${kind})
  string(REGEX REPLACE "-D *EIGEN_[^ ]*" "" ${flags} "${${flags}}")
endforeach()
foreach(property COMPILE_DEFINITIONS COMPILE_OPTIONS)
  get_directory_property(values ${property})
  list(FILTER values EXCLUDE REGEX "^(-D)?EIGEN_")
  set_directory_properties(PROPERTIES ${property} "${values}")
endforeach()

# The library throws, and its warnings are not the parent's concern.
add_compile_options(-fexceptions -frtti -w)
