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
    window_ = reach_ * All(kMostArcPerChord);
    open_ = hn::Abs(arc_) + window_ < All(INFINITY);
  }

  // How the points lie to a stretch's chord.
  struct Sight {
    Lanes apart;  // From the last foot to the stretch's middle, along the path
    Lanes along, across, foot, squared;
    Mask wanted;
  };

  // Starts a walk of the tree, and widens [from, to] to the arc lengths that it may need.
  HWY_INLINE void BeginWalk(Lanes& from, Lanes& to) {
    bound_ = reach_;
    if (period_ > 0) window_ = hn::IfThenElse(window_ > All(period_ / 2), All(period_), window_);
    window_ = hn::IfThenElse(open_, window_, All(-INFINITY));
    const Lanes in_lap =
        period_ > 0 ? hn::NegMulAdd(hn::Floor(arc_ * All(1 / period_)), All(period_), arc_) : arc_;
    from = hn::IfThenElse(open_, hn::Min(from, in_lap - window_), from);
    to = hn::IfThenElse(open_, hn::Max(to, in_lap + window_), to);
  }

  HWY_INLINE Sight Look(const PathIndex::Stretch& stretch) const {
    const Lanes apart = Wrapped(All(stretch.middle) - arc_);
    const Lanes dx = x_ - All(stretch.x), dy = y_ - All(stretch.y);
    const Lanes cos = All(stretch.cos), sin = All(stretch.sin);
    const Lanes along = hn::MulAdd(dx, cos, dy * sin), across = hn::NegMulAdd(dx, sin, dy * cos);
    const Lanes foot = Clamp(along, All(0), All(stretch.length));
    const Lanes squared = Squared(across, along - foot), limit = bound_ + All(stretch.slack);
    return {apart,
            along,
            across,
            foot,
            squared,
            hn::And(hn::Abs(apart) <= window_ + All(stretch.half_span), squared <= limit * limit)};
  }

  // Only the part in the window competes, so the spacing of the points makes no difference.
  HWY_INLINE void TrySegment(const PathIndex::Stretch& stretch, const Sight& sight) {
    const Lanes last_foot = All(stretch.half_span) - sight.apart;
    const Lanes clipped = Squared(
        sight.across, sight.along - Clamp(sight.foot, last_foot - window_, last_foot + window_));
    const Mask nearer = hn::And(sight.wanted, clipped <= bound_ * bound_);
    const Lanes chord_squared =
        Squared(hn::NegMulAdd(sight.foot, All(stretch.cos), x_ - All(stretch.x) + back_x_),
                hn::NegMulAdd(sight.foot, All(stretch.sin), y_ - All(stretch.y) + back_y_));
    segment_ = hn::IfThenElse(nearer, All(stretch.segment), segment_);
    gap_ = hn::IfThenElse(nearer, sight.foot - last_foot, gap_);
    chord_squared_ = hn::IfThenElse(nearer, chord_squared, chord_squared_);
    bound_ = hn::IfThenElse(nearer, hn::Sqrt(clipped) + tie_, bound_);
  }

  // The path passes within `slack` of every point of the chord, so that is a bound too.
  HWY_INLINE void TightenBound(const PathIndex::Stretch& stretch, const Sight& sight) {
    const Lanes promised = hn::Sqrt(sight.squared) + All(stretch.slack) + rounding_;
    const Mask inside = hn::Abs(sight.apart) + All(stretch.half_span) <= window_;
    bound_ = hn::IfThenElse(inside, hn::Min(bound_, promised), bound_);
  }

  // Where what was found is out of reach, narrows the window to this share of the way there.
  // Returns whether any lane needs another walk.
  HWY_INLINE bool Narrow(double share) {
    const Lanes gap = Wrapped(gap_);
    open_ = hn::AndNot(Reachable(gap), open_);
    window_ =
        hn::MulAdd(hn::Min(window_, hn::Abs(gap)), All(share), rounding_ * All(kMostArcPerChord));
    return !hn::AllFalse(D(), open_);
  }

  HWY_INLINE Lanes segment() const { return segment_; }

 private:
  static HWY_INLINE Lanes All(double value) { return hn::Set(D(), value); }
  static HWY_INLINE Lanes Squared(Lanes x, Lanes y) { return hn::MulAdd(x, x, y * y); }
  static HWY_INLINE Lanes Clamp(Lanes value, Lanes low, Lanes high) {
    return hn::Min(hn::Max(value, low), high);
  }

  // The shorter way round a closed path.
  HWY_INLINE Lanes Wrapped(Lanes gap) const {
    return period_ > 0 ? hn::NegMulAdd(hn::Round(gap * All(1 / period_)), All(period_), gap) : gap;
  }

  // Whether the stretch from the last foot to what was found is a corner, or straighter.
  HWY_INLINE Mask Reachable(Lanes signed_gap) const {
    const Lanes gap = hn::Abs(signed_gap), tolerance = reach_ * All(kOverlooked);
    const auto exceeds_chord = [&](Lanes length) HWY_ATTR {
      const Lanes surely = hn::Max(length - rounding_, All(0));
      return surely * surely > chord_squared_;
    };
    const Mask cornered = hn::AndNot(exceeds_chord(gap * All(1 / kMostArcPerChord)), gap < window_);
    const Mask leaps =
        hn::And(exceeds_chord(gap - tolerance), gap > moved_ * All(kMostArcPerChord));
    const Mask doubtful = hn::And(hn::And(open_, cornered), leaps);
    if (hn::AllFalse(D(), doubtful)) return cornered;

    // From far enough away, a path that goes out and back passes for a corner by its ends alone.
    constexpr size_t kLanes = hn::MaxLanes(D());
    std::array<double, kLanes> arcs, gaps, tolerances, turns_back;
    hn::StoreU(arc_, D(), arcs.data());
    hn::StoreU(hn::IfThenElseZero(doubtful, signed_gap), D(), gaps.data());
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

  Mask open_;     // The lanes that have no new foot yet
  Lanes window_;  // How far along the path a walk looks
  Lanes bound_;   // The distance to beat
  Lanes segment_ = All(0);
  // From the last foot to that segment's nearest point, also if that is beyond the window:
  Lanes gap_ = All(0);            // along the path,
  Lanes chord_squared_ = All(0);  // and straight.
};

// Finds each lane's nearest segment within its window. A visit is one chain of dependent
// instructions and a branch that is hard to foresee, so several registers share it.
template <typename D, typename... Searches>
HWY_INLINE void WalkTree(D d, const PathIndex& path, Searches&... searches) {
  auto froms = hn::Set(d, INFINITY), tos = hn::Set(d, -INFINITY);
  (searches.BeginWalk(froms, tos), ...);
  double from = hn::GetLane(hn::MinOfLanes(d, froms)), to = hn::GetLane(hn::MaxOfLanes(d, tos));
  if (path.period() > 0 && (from < 0 || to > path.period())) from = -(to = INFINITY);  // The seam

  const std::span<const PathIndex::Stretch> tree = path.tree();
  size_t place = 0;
  for (int visits = 0; place < tree.size() && visits < kMostVisits; ++visits) {
    const PathIndex::Stretch& stretch = tree[place];
    // Returns whether any lane needs the stretch's parts.
    const auto visit = [&](const auto&... sights) HWY_ATTR {
      auto wanted = hn::FirstN(d, 0);
      ((wanted = hn::Or(wanted, sights.wanted)), ...);
      if (hn::AllFalse(d, wanted)) return false;
      if (stretch.segment >= 0) {
        (searches.TrySegment(stretch, sights), ...);
      } else if (stretch.after - place > kLongStretch) {
        (searches.TightenBound(stretch, sights), ...);
      }
      return true;
    };
    if (stretch.middle - stretch.half_span > to) break;
    const bool in_window = stretch.middle + stretch.half_span >= from;
    // The chord of a stretch that is far longer than the window says little.
    const bool too_long = stretch.segment < 0 && stretch.half_span > to - from;
    place = in_window && (too_long || visit(searches.Look(stretch)...)) ? place + 1 : stretch.after;
  }
}

// Takes the nearest point within a wide window. Where that is out of reach, the window is halved to
// leave it out, and at last closes on the last foot.
template <typename D, typename... Searches>
HWY_INLINE void SearchTogether(D d, const PathIndex& path, double* segments, Searches... searches) {
  for (int walks = 1;; ++walks) {
    WalkTree(d, path, searches...);
    const double share = walks < kMostNarrowings ? 0.5 : 0;
    if (walks > kMostNarrowings || (0 + ... + searches.Narrow(share)) == 0) break;
  }
  ((hn::StoreU(searches.segment(), d, segments), segments += hn::Lanes(d)), ...);
}

template <typename D>
void SearchLanes(D d, const PathIndex& path, const double* operands, int count, bool single,
                 double* segments) {
  const int lanes = hn::Lanes(d);
  const auto at = [&](int i) HWY_ATTR { return LaneSearch<D>(path, operands + i, count, single); };
  int i = 0;
  for (; i + 2 * lanes <= count; i += 2 * lanes)
    SearchTogether(d, path, segments + i, at(i), at(i + lanes));
  if (i < count) SearchTogether(d, path, segments + i, at(i));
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
