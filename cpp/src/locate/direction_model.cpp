#include "array/direction.hpp"
#include "locate/model.hpp"

namespace multistatic {
namespace {

class DirectionModel final : public Model {
 public:
  using Model::Model;

  detail::Goal goal() const override { return detail::Goal::directions; }
  Index blocks() const override { return receivers(); }
  Index freedom() const override { return array(0).view_freedom(); }

  Place place_at(const Vector3& point) const override {
    return gather([&](Index m) { return Sighting{array(m).view(point)}; }).place;
  }

  Place place_seen(const std::vector<View>& views) const override { return pack_views(views); }

  View view(const Place& place, Index m) const override {
    return {place.segment<3>(4 * m), place((4 * m) + 3)};
  }

  Turn turn(const Place& place, Index m) const override { return array(m).turn(view(place, m)); }

  Place moved(const Place& place, const RealVector& step) const override {
    const auto move = [&](Index m) {
      return Sighting{array(m).moved(view(place, m), step.segment<3>(3 * m))};
    };
    return gather(move).place;
  }

  Match find(const Echoes& echoes) const override {
    BeamMap scratch;
    return gather([&](Index m) {
      return find_direction(array(m), plan().scanners[m], echoes[m], kPolishTolerance, scratch);
    });
  }

  Match polish(const Place& start, const Echoes& echoes) const override {
    return gather([&](Index m) {
      return multistatic::polish(array(m), view(start, m), echoes[m], kPolishTolerance);
    });
  }

 private:
  template <class Sight>
  Match gather(const Sight& sight) const {
    Match match;
    std::vector<View> views;
    for (Index m = 0; m < receivers(); ++m) {
      const Sighting found = sight(m);
      views.push_back(found.view);
      match.score += found.score;
      match.ambiguous |= found.rival > kAmbiguousShare * found.score;
    }
    match.place = pack_views(views);
    return match;
  }
};

}  // namespace

Place pack_views(const std::vector<View>& views) {
  Place place(4 * views.size());
  for (Index m = 0; m < std::ssize(views); ++m) {
    place.segment<4>(4 * m) << views[m].direction, views[m].nearness;
  }
  return place;
}

std::unique_ptr<Model> direction_model(const Plan& plan) {
  return std::make_unique<DirectionModel>(plan);
}

}  // namespace multistatic
