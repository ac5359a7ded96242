#include "core/mechanics/pairs.h"

#include <algorithm>
#include <tuple>

namespace trmpc::mechanics {
namespace {

Surface Mixed(const Surface& a, const Surface& b) {
  Surface mixed{.condim = std::max(a.condim, b.condim)};
  for (size_t i = 0; i < mixed.friction.size(); ++i)
    mixed.friction[i] = Max(a.friction[i], b.friction[i]);
  const Softness &s = a.softness, &t = b.softness;
  for (size_t i = 0; i < s.solimp.size(); ++i)
    mixed.softness.solimp[i] = (s.solimp[i] + t.solimp[i]) * 0.5;
  const Real are_times = (0 < s.solref[0]) & (0 < t.solref[0]);
  for (size_t i = 0; i < s.solref.size(); ++i) {
    mixed.softness.solref[i] =
        Where(are_times, (s.solref[i] + t.solref[i]) * 0.5, Min(s.solref[i], t.solref[i]));
  }
  return mixed;
}

}  // namespace

Pair PairOf(const Mechanism& mechanism, int one, int two) {
  if (mechanism.geoms[two].kind < mechanism.geoms[one].kind) std::swap(one, two);
  const Geom &a = mechanism.geoms[one], &b = mechanism.geoms[two];
  Pair pair{one, two,
            a.priority == b.priority ? Mixed(a.surface, b.surface)
                                     : (a.priority > b.priority ? a : b).surface};
  pair.surface.margin = a.surface.margin + b.surface.margin;
  return pair;
}

std::vector<std::pair<int, int>> FindPairs(const Mechanism& mechanism,
                                           const std::set<std::pair<int, int>>& excluded,
                                           bool with_parents) {
  std::vector<bool> has_joint(mechanism.bodies.size());
  for (const Joint& joint : mechanism.joints) has_joint[joint.body] = true;
  // The body that carries this one and all that is fixed to it.
  const auto carrier = [&](int body) {
    while (body != kWorld && !has_joint[body]) body = mechanism.bodies[body].parent;
    return body;
  };
  std::vector<int> carriers, above;
  for (const Geom& geom : mechanism.geoms) {
    carriers.push_back(carrier(geom.body));
    above.push_back(carriers.back() == kWorld ? kWorld
                                              : carrier(mechanism.bodies[carriers.back()].parent));
  }

  std::vector<std::pair<int, int>> pairs;
  for (int one = 0; one < std::ssize(mechanism.geoms); ++one) {
    for (int two = one + 1; two < std::ssize(mechanism.geoms); ++two) {
      const Geom &a = mechanism.geoms[one], &b = mechanism.geoms[two];
      const bool related = carriers[one] != kWorld && carriers[two] != kWorld &&
                           (above[one] == carriers[two] || above[two] == carriers[one]);
      if (((a.contype & b.conaffinity) | (b.contype & a.conaffinity)) != 0 &&
          carriers[one] != carriers[two] && (with_parents || !related) &&
          !excluded.contains(std::minmax(a.body, b.body)))
        pairs.emplace_back(one, two);
    }
  }
  return pairs;
}

}  // namespace trmpc::mechanics
