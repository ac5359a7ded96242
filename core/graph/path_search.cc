// PathIndex::Nearest. The samples in one register are near each other, so they walk the tree
// together: each stretch is broadcast to all lanes, and skipped when no lane needs it.
#include <array>
#include <cmath>
#include <utility>

#include "core/graph/path_index.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/graph/path_search.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Bounds the time for a point that is equally far from very many segments.
constexpr int kMostVisits = 4096;
constexpr int kLongStretch = 16;  // In entries of the tree.
constexpr int kMostNarrowings = 5;
// A turn back is overlooked below this share of the point's distance from its last foot. That lets
// a robot leave behind the jitter of a recorded path.
constexpr double kOverlooked = 0.125;

// The search for one register of moves.
template <typename D>
class LaneSearch {
 public:
  using Lanes = hn::Vec<D>;
  using Mask = hn::Mask<D>;

  HWY_INLINE LaneSearch(const PathIndex& path, const double* operands, ptrdiff_t count, bool single)
      : path_(path),
        period_(path.period()),
        x_(hn::LoadU(D(), operands)),
        y_(hn::LoadU(D(), operands + count)),
        arc_(hn::LoadU(D(), operands + 2 * count)),
        back_x_(hn::LoadU(D(), operands + 3 * count) - x_),
        back_y_(hn::LoadU(D(), operands + 4 * count) - y_),
        moved_(hn::LoadU(D(), operands + 5 * count)) {
    const Lanes magnitude = hn::Abs(x_) + hn::Abs(y_) + hn::Abs(arc_) + All(1e-6);
    // What is passed in has been rounded; the last foot must stay in reach all the same.
    rounding_ = magnitude * All(single ? 2.5e-7 : 1e-12);
    tie_ = magnitude * All(2.5e-14);
    reach_ = hn::MulAdd(hn::Sqrt(Squared(back_x_, back_y_)), All(1 + 1e-6), rounding_);
  }

  // Takes the nearest point within a wide window. Where that is out of reach, the window is halved
  // to leave it out, and at last closes on the last foot.
  HWY_INLINE Lanes Run() const {
    Lanes window = reach_ * All(kMostArcPerChord), segments = All(0);
    Mask open = hn::Abs(arc_) + window < All(INFINITY);
    for (int narrowings = 0; !hn::AllFalse(D(), open); ++narrowings) {
      const Found found = NearestWithin(hn::IfThenElse(open, window, All(-INFINITY)));
      segments = hn::IfThenElse(open, found.segment, segments);
      if (narrowings == kMostNarrowings) break;
      open = hn::AndNot(Reachable(found, window, open), open);
      window = hn::MulAdd(hn::Min(window, hn::Abs(found.gap)),
                          All(narrowings + 1 < kMostNarrowings ? 0.5 : 0),
                          rounding_ * All(kMostArcPerChord));
    }
    return segments;
  }

 private:
  struct Found {
    Lanes segment;
    // From the last foot to the segment's nearest point, also if that is beyond the window:
    Lanes gap;            // along the path,
    Lanes chord_squared;  // and straight.
  };

  static HWY_INLINE Lanes All(double value) { return hn::Set(D(), value); }
  static HWY_INLINE Lanes Squared(Lanes x, Lanes y) { return hn::MulAdd(x, x, y * y); }
  static HWY_INLINE Lanes Clamp(Lanes value, Lanes low, Lanes high) {
    return hn::Min(hn::Max(value, low), high);
  }

  // The shorter way round a closed path.
  HWY_INLINE Lanes Wrapped(Lanes gap) const {
    return period_ > 0 ? hn::NegMulAdd(hn::Round(gap * All(1 / period_)), All(period_), gap) : gap;
  }

  // The arc lengths that any lane may need, unless that goes round a closed path's seam.
  HWY_INLINE std::pair<double, double> Needed(Lanes window) const {
    const Lanes in_lap =
        period_ > 0 ? hn::NegMulAdd(hn::Floor(arc_ * All(1 / period_)), All(period_), arc_) : arc_;
    const Mask open = window > All(0);
    const double from =
        hn::GetLane(hn::MinOfLanes(D(), hn::IfThenElse(open, in_lap - window, All(INFINITY))));
    const double to =
        hn::GetLane(hn::MaxOfLanes(D(), hn::IfThenElse(open, in_lap + window, All(-INFINITY))));
    if (period_ > 0 && (from < 0 || to > period_)) return {-INFINITY, INFINITY};
    return {from, to};
  }

  HWY_INLINE Found NearestWithin(Lanes window) const {
    if (period_ > 0) window = hn::IfThenElse(window > All(period_ / 2), All(period_), window);
    const std::span<const PathIndex::Stretch> tree = path_.tree();
    const auto [from, to] = Needed(window);
    Found found{All(0), All(0), All(0)};
    Lanes bound = reach_;
    size_t place = 0;
    for (int visits = 0; place < tree.size() && visits < kMostVisits; ++visits) {
      const PathIndex::Stretch& stretch = tree[place];
      if (stretch.middle - stretch.half_span > to) break;
      if (stretch.middle + stretch.half_span < from) {
        place = stretch.after;
      } else if (stretch.segment < 0 && stretch.half_span > to - from) {
        ++place;  // Far longer than the window, so its chord says little.
      } else {
        place = Visit(stretch, stretch.after - place > kLongStretch, window, bound, found)
                    ? place + 1
                    : stretch.after;
      }
    }
    found.gap = Wrapped(found.gap);
    return found;
  }

  // Lowers `bound`, the distance to beat. Returns whether any lane needs the stretch's parts.
  HWY_INLINE bool Visit(const PathIndex::Stretch& stretch, bool is_long, Lanes window, Lanes& bound,
                        Found& found) const {
    const Lanes apart = Wrapped(All(stretch.middle) - arc_), half_span = All(stretch.half_span);
    const Lanes dx = x_ - All(stretch.x), dy = y_ - All(stretch.y);
    const Lanes cos = All(stretch.cos), sin = All(stretch.sin);
    const Lanes along = hn::MulAdd(dx, cos, dy * sin), across = hn::NegMulAdd(dx, sin, dy * cos);
    const Lanes foot = Clamp(along, All(0), All(stretch.length));
    const Lanes squared = Squared(across, along - foot), limit = bound + All(stretch.slack);
    const Mask wanted = hn::And(hn::Abs(apart) <= window + half_span, squared <= limit * limit);
    if (hn::AllFalse(D(), wanted)) return false;
    if (stretch.segment >= 0) {
      // Only the part in the window competes, so the spacing of the points makes no difference.
      const Lanes last_foot = half_span - apart;
      const Lanes clipped =
          Squared(across, along - Clamp(foot, last_foot - window, last_foot + window));
      const Mask nearer = hn::And(wanted, clipped <= bound * bound);
      const Lanes chord_squared =
          Squared(hn::NegMulAdd(foot, cos, dx + back_x_), hn::NegMulAdd(foot, sin, dy + back_y_));
      found = {hn::IfThenElse(nearer, All(stretch.segment), found.segment),
               hn::IfThenElse(nearer, foot - last_foot, found.gap),
               hn::IfThenElse(nearer, chord_squared, found.chord_squared)};
      bound = hn::IfThenElse(nearer, hn::Sqrt(clipped) + tie_, bound);
    } else if (is_long) {
      // The path passes within `slack` of every point of the chord, so that is a bound too.
      const Lanes promised = hn::Sqrt(squared) + All(stretch.slack) + rounding_;
      bound = hn::IfThenElse(hn::Abs(apart) + half_span <= window, hn::Min(bound, promised), bound);
    }
    return true;
  }

  // Whether the stretch from the last foot to what was found is a corner, or straighter.
  HWY_INLINE Mask Reachable(const Found& found, Lanes window, Mask open) const {
    const Lanes gap = hn::Abs(found.gap), chord = hn::Sqrt(found.chord_squared) + rounding_;
    const Mask cornered = hn::And(gap <= chord * All(kMostArcPerChord), gap < window);
    const Lanes tolerance = reach_ * All(kOverlooked);
    const Mask leaps = hn::And(gap > chord + tolerance, gap > moved_ * All(kMostArcPerChord));
    const Mask doubtful = hn::And(hn::And(open, cornered), leaps);
    if (hn::AllFalse(D(), doubtful)) return cornered;

    // From far enough away, a path that goes out and back passes for a corner by its ends alone.
    constexpr size_t kLanes = hn::MaxLanes(D());
    std::array<double, kLanes> arcs, gaps, tolerances, turns_back;
    hn::StoreU(arc_, D(), arcs.data());
    hn::StoreU(hn::IfThenElseZero(doubtful, found.gap), D(), gaps.data());
    hn::StoreU(tolerance, D(), tolerances.data());
    for (size_t i = 0; i < kLanes; ++i)
      turns_back[i] = gaps[i] != 0 && path_.TurnsBack(arcs[i], arcs[i] + gaps[i], tolerances[i]);
    return hn::And(cornered, hn::LoadU(D(), turns_back.data()) == All(0));
  }

  const PathIndex& path_;
  double period_;
  Lanes x_, y_, arc_;
  Lanes back_x_, back_y_;  // From the point to the last foot,
  Lanes reach_;            // and how far that is
  Lanes moved_, rounding_, tie_;
};

template <typename D>
void SearchLanes(D d, const PathIndex& path, const double* operands, int count, bool single,
                 double* segments) {
  for (int i = 0; i < count; i += hn::Lanes(d))
    hn::StoreU(LaneSearch<D>(path, operands + i, count, single).Run(), d, segments + i);
}

void SearchPath(const PathIndex& path, const double* operands, int count, bool single,
                double* segments) {
  if (const hn::ScalableTag<double> d; count % hn::Lanes(d) == 0) {
    SearchLanes(d, path, operands, count, single, segments);
  } else {
    SearchLanes(hn::CappedTag<double, 1>(), path, operands, count, single, segments);
  }
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(SearchPath);

void PathIndex::Nearest(const double* operands, int count, bool single, double* segments) const {
  HWY_DYNAMIC_DISPATCH(SearchPath)(*this, operands, count, single, segments);
}

}  // namespace trmpc
#endif
