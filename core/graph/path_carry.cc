#include "core/graph/path_carry.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

namespace trmpc {
namespace {

constexpr int kMostPasses = 64;
constexpr int kScales = 19;          // From the path's length down to 1/512 of it
constexpr double kMostUnlike = 0.5;  // As unlike as a copy that is turned by 30 degrees

// What decides between passes of one shape, such as laps or the rows of a field, in falling order.
constexpr double kShiftWeight = 0.2;
constexpr double kLostAheadWeight = 0.15;
constexpr double kLostBehindWeight = 0.075;  // Clients trim what lies behind.
constexpr double kLatenessWeight = 0.01;
constexpr double kSmallShift = 0.01;  // As a share of the length

// A place on a path, within one lap.
struct Place {
  Place(const PathIndex& on, double at) : path(on), arc(at), point(on.PointAt(at)) {}

  double ahead() const { return path.period() > 0 ? path.period() : path.length() - arc; }
  double behind() const { return path.period() > 0 ? path.period() : arc; }
  bool Reaches(double offset) const { return -behind() <= offset && offset <= ahead(); }
  Point ChordTo(double offset) const { return path.PointAt(arc + offset) - point; }

  const PathIndex& path;
  double arc;
  Point point;
};

// The root mean square of how far chords from the two places differ, each as a share of its arc.
// NaN if the paths have no stretch to compare.
double Unlikeness(const Place& a, const Place& b, double span) {
  double squares = 0, weights = 0, size = span;
  for (int scale = 0; scale < kScales; ++scale, size /= std::numbers::sqrt2) {
    // Short chords mostly show the noise in the points.
    const double weight = std::pow(size / (size + kSmallShift * span), 2);
    for (const double offset : {-size, size}) {
      if (!a.Reaches(offset) || !b.Reaches(offset)) continue;
      squares += weight * std::pow(Distance(a.ChordTo(offset), b.ChordTo(offset)) / size, 2);
      weights += weight;
    }
  }
  return std::sqrt(squares / weights);
}

double Reluctance(const Place& old, const Place& place, double span) {
  // Squared, so that drift does not decide between passes that it moves alike.
  const double shift = std::pow(Distance(old.point, place.point) / (kSmallShift * span), 2);
  const double lost = kLostAheadWeight * std::max(old.ahead() - place.ahead(), 0.0) +
                      kLostBehindWeight * std::max(old.behind() - place.behind(), 0.0);
  return kShiftWeight * shift / (shift + 1) +
         (lost + kLatenessWeight * std::min(place.arc, old.path.length())) / old.path.length();
}

// Places on the old path and on the new one that may be the same.
std::vector<std::pair<Place, Place>> Candidates(const Place& old, const PathIndex& to) {
  const PathIndex& from = old.path;
  std::vector<std::pair<Place, Place>> pairs;
  for (const double pass : to.NearestPasses(old.point, kMostPasses))
    pairs.emplace_back(old, Place(to, pass));
  // On a path that has moved far, the place is as far from the start as it was, or from the end.
  for (const double same : {old.arc, to.length() - (from.length() - old.arc)})
    pairs.emplace_back(old, Place(to, std::clamp(same, 0.0, to.length())));
  // A path that is trimmed to where the robot is by now begins beyond the old place.
  const Place start(to, 0);
  const double onward = from.Follow({start.point, old.arc, old.point, 0}).arc;
  if (to.period() == 0 && onward > old.arc) pairs.emplace_back(Place(from, onward), start);
  return pairs;
}

}  // namespace

std::optional<double> CarryOver(const PathIndex& from, double arc, const PathIndex& to) {
  const double span = std::min(from.length(), to.length());
  if (span == 0) return std::nullopt;
  const Place old(from, from.InLap(arc));
  double least = INFINITY, best = 0, least_shift = INFINITY;
  for (const auto& [before, after] : Candidates(old, to)) {
    const double unlikeness = Unlikeness(before, after, span);
    if (!(unlikeness <= kMostUnlike)) continue;
    least_shift = std::min(least_shift, Distance(before.point, after.point));
    const double score = unlikeness + Reluctance(before, after, span);
    if (score >= least) continue;
    least = score;
    best = after.arc;
  }
  // What starts at the old place, and is alike only further off, is the next path of its kind.
  const bool starts_here =
      to.period() == 0 &&
      least_shift > std::max(kSmallShift * span / 2, 2 * Distance(old.point, to.PointAt(0)));
  if (std::isinf(least) || starts_here) return std::nullopt;
  if (from.period() == 0 || to.period() == 0) return best;
  return best + to.period() * std::round(arc / from.period() - best / to.period());
}

}  // namespace trmpc
