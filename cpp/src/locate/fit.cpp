#include "locate/fit.hpp"

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"

namespace multistatic {

void Terms::append(const Place& place, const Vector& waveform) {
  places.push_back(place);
  waveforms.conservativeResize(count(), waveform.size());
  waveforms.bottomRows(1) = waveform.transpose();
}

void Terms::remove(Index r) {
  places.erase(places.begin() + r);
  for (Index s = r; s < count(); ++s) waveforms.row(s) = waveforms.row(s + 1);
  waveforms.conservativeResize(count(), Eigen::NoChange);
}

Matrix responses_of(const Model& model, const std::vector<Place>& places, Index m) {
  Matrix responses(places.size(), model.array(m).sensors());
  for (Index r = 0; r < responses.rows(); ++r) {
    responses.row(r) = model.array(m).response(model.view(places[r], m)).transpose();
  }
  return responses;
}

std::vector<RealMatrix> phase_slopes(const Model& model, const std::vector<Place>& places,
                                     Index m) {
  const Array& array = model.array(m);
  std::vector<RealMatrix> slopes(model.freedom(), RealMatrix(places.size(), array.sensors()));
  Slopes by_view;
  for (Index r = 0; r < std::ssize(places); ++r) {
    if (r == 0 || array.spherical) by_view = array.slopes(model.view(places[r], m));
    const Turn turn = model.turn(places[r], m);
    for (Index d = 0; d < std::ssize(slopes); ++d) {
      slopes[d].row(r) = by_view.lazyProduct(turn.col(d)).transpose();
    }
  }
  return slopes;
}

Fit::Fit(const Problem& problem, Terms terms) : Terms(std::move(terms)) {
  const Compressed& data = problem.data;
  if (count() == 0) waveforms.resize(0, data.width());
  normalize_rows(waveforms);
  waveform_gram = row_gram(waveforms);
  shares.resize(data.count());
  for (Index m = 0; m < data.count(); ++m) {
    Share& share = shares[m];
    share.responses = responses_of(problem.model, places, m);
    if (has_gains(m)) {
      share.responses *= gains[m].values.asDiagonal();
      cost += gains[m].stiffness * (gains[m].values.array() - 1).abs2().sum();
    }
    share.response_gram = row_gram(share.responses);
    share.inverse =
        invert_positive(Matrix(share.response_gram.cwiseProduct(waveform_gram))).inverse;
    const Matrix seen =
        product(khatri_rao(share.responses, waveforms).conjugate(), data.tensors[m].values);
    share.reflectivities = product(share.inverse, seen);
    share.reflectivity_gram = row_gram(share.reflectivities);
    share.cost = std::max(0.0, data.kept(m) - inner(seen, share.reflectivities));
    cost += share.cost;
  }
}

const Descent& Fit::descent(const Problem& problem) const {
  if (descent_) return *descent_;
  Descent& out = descent_.emplace(Descent{{}, Matrix::Zero(count(), waveforms.cols())});
  Matrix normal = Matrix::Zero(count(), count());
  for (Index m = 0; m < problem.data.count(); ++m) {
    const Share& share = shares[m];
    const Matrix slices =
        product(share.reflectivities.conjugate(), problem.data.tensors[m].values.transpose());
    subtract_product(out.responses.emplace_back(contract_shared(slices, waveforms)),
                     Matrix(share.reflectivity_gram.cwiseProduct(waveform_gram)), share.responses);
    out.waveforms += out.heard.emplace_back(contract_own(slices, share.responses));
    normal += share.reflectivity_gram.cwiseProduct(share.response_gram);
  }
  subtract_product(out.waveforms, normal, waveforms);
  return out;
}

std::vector<Tensor> residuals(const Problem& problem, const Fit& fit) {
  std::vector<Tensor> rest = problem.data.tensors;
  for (std::size_t m = 0; m < rest.size() && fit.count() > 0; ++m) {
    const Share& share = fit.shares[m];
    subtract_product(rest[m].values, khatri_rao(share.responses, fit.waveforms).transpose(),
                     share.reflectivities);
  }
  return rest;
}

}  // namespace multistatic
