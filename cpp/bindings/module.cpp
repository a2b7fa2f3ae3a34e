// The extension module multistatic._core. The Python package wraps all of it.
#include "arrays.hpp"
#include "backend.hpp"

PYBIND11_MODULE(_core, module) {
  namespace ms = multistatic;
  module.def("version", &ms::version);
  module.def("instruction_set", &ms::instruction_set);
  module.def("instruction_sets", &ms::detail::instruction_sets);
  module.attr("MAX_RECEIVERS") = ms::limits::receivers;
  module.attr("MAX_SENSORS") = ms::limits::sensors;
  module.attr("MAX_TARGETS") = ms::limits::targets;
  module.attr("MAX_FRAME_VALUES") = ms::limits::frame_values;
  ms::python::bind_tensor(module);
  ms::python::bind_locator(module);
}
