#include "arrays.hpp"
#include "backend.hpp"

namespace multistatic::python {

void bind_tensor(py::module_& module) {
  py::enum_<JointEvdMethod>(module, "JointEvdMethod")
      .value("schur", JointEvdMethod::schur)
      .value("jacobi", JointEvdMethod::jacobi)
      .value("gevd", JointEvdMethod::gevd);

  module.def("joint_evd", [](py::array matrices, JointEvdMethod method) {
    const auto input = view<double>(matrices);
    const JointEvd found = without_gil([&] { return joint_evd(input, method); });
    const auto [count, size, columns] = input.shape;
    return py::make_tuple(to_array(found.vectors, size, size), to_array(found.values, count, size),
                          found.residual);
  });

  module.def("target_matrix", [](py::array cube, std::vector<std::ptrdiff_t> before,
                                 std::vector<std::ptrdiff_t> after) {
    const auto input = view<double>(cube);
    const detail::Shift shift{{}, std::move(before), std::move(after)};
    const auto matrix = without_gil([&] { return detail::backend().target_matrix(input, shift); });
    const auto size = matrix.empty() ? 0 : input.shape[1];
    return to_array(matrix, size, size);
  });

  module.def("rank_one", [](py::array matrices) {
    const auto input = view<double>(matrices);
    const auto best = without_gil([&] { return detail::backend().rank_one(input); });
    const auto [count, rows, columns] = input.shape;
    return py::make_tuple(to_array(best.left, count, rows), to_array(best.right, count, columns));
  });
}

}  // namespace multistatic::python
