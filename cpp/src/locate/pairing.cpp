#include "locate/pairing.hpp"

#include <numeric>

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"

namespace multistatic {
namespace {

/// The waveforms, of unit length, that best suit receiver m alone.
Matrix own_waveforms(const Problem& problem, const Fit& fit, Index m) {
  const Share& share = fit.shares[m];
  const Matrix slices =
      product(share.reflectivities.conjugate(), problem.data.tensors[m].values.transpose());
  const Matrix normal = share.reflectivity_gram.cwiseProduct(share.response_gram);
  Matrix waveforms =
      product(invert_positive(normal).inverse, contract_own(slices, share.responses));
  normalize_rows(waveforms);
  return waveforms;
}

/// For each column, a row, such that no exchange of two raises the sum of their scores.
std::vector<Index> assignment(const RealMatrix& scores) {
  std::vector<Index> rows(scores.rows());
  std::iota(rows.begin(), rows.end(), 0);
  for (bool changed = true; changed;) {
    changed = false;
    for (Index r = 0; r < scores.rows(); ++r) {
      for (Index s = 0; s < r; ++s) {
        const double gain =
            scores(rows[s], r) + scores(rows[r], s) - scores(rows[r], r) - scores(rows[s], s);
        if (!(gain > 1e-6)) continue;
        std::swap(rows[r], rows[s]);
        changed = true;
      }
    }
  }
  return rows;
}

}  // namespace

std::optional<Terms> paired_again(const Problem& problem, const Fit& fit) {
  const Model& model = problem.model;
  if (model.blocks() == 1 || fit.count() < 2) return std::nullopt;
  std::vector<std::vector<View>> views(fit.count());
  std::vector<Matrix> dealt;
  bool moved = false;
  for (Index m = 0; m < model.receivers(); ++m) {
    RealMatrix scores = RealMatrix::Zero(fit.count(), fit.count());
    const Matrix own = own_waveforms(problem, fit, m);
    for (const Matrix& earlier : dealt) scores += product(own, earlier.adjoint()).cwiseAbs2();
    const std::vector<Index> rays =
        assignment(problem.data.live(m) ? scores : RealMatrix(0 * scores));
    Matrix sorted = own;
    for (Index r = 0; r < fit.count(); ++r) {
      views[r].push_back(model.view(fit.places[rays[r]], m));
      sorted.row(r) = own.row(rays[r]);
      moved |= rays[r] != r;
    }
    if (problem.data.live(m)) dealt.push_back(std::move(sorted));
  }
  if (!moved) return std::nullopt;
  Terms terms{{}, dealt.front(), fit.gains};
  for (const std::vector<View>& each : views) terms.places.push_back(pack_views(each));
  return terms;
}

}  // namespace multistatic
