#include "locate/fit.hpp"

#include "linalg/decompose.hpp"
#include "linalg/product.hpp"

namespace multistatic {
namespace {

// In noise variances. Up to this energy, single precision moves the cost by a fraction of one.
constexpr double kMostSingleEnergy = 1e7;

/// Receiver m's data, contracted with each term's response and waveform.
template <class Real>
Matrix contract_terms(const Compressed& data, const Fit& fit, Index m) {
  const MatrixOf<Real> terms = khatri_rao<Real>(in_precision<Real>(fit.shares[m].responses),
                                                in_precision<Real>(fit.waveforms));
  return in_precision<double>(product(terms.conjugate(), data.in<Real>()[m].values));
}

/// Likewise with all factors but the responses, and with all but the waveforms.
template <class Real>
std::pair<Matrix, Matrix> contract_others(const Compressed& data, const Fit& fit, Index m) {
  const Share& share = fit.shares[m];
  const MatrixOf<Real> slices = product(in_precision<Real>(share.reflectivities).conjugate(),
                                        data.in<Real>()[m].values.transpose());
  return {in_precision<double>(contract_shared<Real>(slices, in_precision<Real>(fit.waveforms))),
          in_precision<double>(contract_own<Real>(slices, in_precision<Real>(share.responses)))};
}

}  // namespace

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
  const Array& array = model.array(m);
  Matrix responses(places.size(), array.sensors());
  for (Index r = 0; r < responses.rows(); ++r) {
    const View view = model.view(places[r], m);
    for (Index n = 0, i = 0; i < responses.cols(); ++n) {
      const ComplexLanes<double> part = array.response(view, n);
      for (Index lane = 0; lane < kLanes<double> && i < responses.cols(); ++lane)
        responses(r, i++) = part.get(lane);
    }
  }
  return responses;
}

Matrix response_derivatives(const Model& model, const std::vector<Place>& places, Index m,
                            const Matrix& responses) {
  const Array& array = model.array(m);
  const Index sensors = array.sensors(), freedom = model.freedom();
  Matrix derivatives(places.size(), sensors * freedom);
  Slopes by_view;
  RealVector slope(sensors);
  for (Index r = 0; r < derivatives.rows(); ++r) {
    if (r == 0 || array.spherical) by_view = array.slopes(model.view(places[r], m));
    const Turn turn = model.turn(places[r], m);
    for (Index d = 0; d < freedom; ++d) {
      slope.noalias() = by_view.lazyProduct(turn.col(d));
      for (Index i = 0; i < sensors; ++i) {
        derivatives(r, (d * sensors) + i) =
            slope(i) * Complex(-responses(r, i).imag(), responses(r, i).real());
      }
    }
  }
  return derivatives;
}

bool tolerates_single(const Compressed& data) {
  // With no direction discarded, what was taken for noise may be signal.
  return !data.singles.empty() && data.width() < data.length &&
         data.kept.cwiseQuotient(data.noise).sum() < kMostSingleEnergy;
}

Fit::Fit(const Problem& problem, Terms terms) : Terms(std::move(terms)) {
  const Compressed& data = problem.data;
  if (count() == 0) waveforms.resize(0, data.width());
  normalize_rows(waveforms);
  waveform_gram = row_gram(waveforms);
  shares.resize(data.count());
  const bool single = tolerates_single(data);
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
    const Matrix seen = (single ? contract_terms<float> : contract_terms<double>)(data, *this, m);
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
  const auto contract =
      tolerates_single(problem.data) ? contract_others<float> : contract_others<double>;
  for (Index m = 0; m < problem.data.count(); ++m) {
    const Share& share = shares[m];
    auto [by_response, heard] = contract(problem.data, *this, m);
    subtract_product(out.responses.emplace_back(std::move(by_response)),
                     Matrix(share.reflectivity_gram.cwiseProduct(waveform_gram)), share.responses);
    out.waveforms += out.heard.emplace_back(std::move(heard));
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
