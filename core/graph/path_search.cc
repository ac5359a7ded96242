// PathIndex::Nearest. The samples in one register are near each other, so they walk the tree
// together: each stretch is broadcast to all lanes, and skipped when no lane needs it.
#include <cmath>

#include "core/graph/path_index.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/graph/path_search.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr double kWindow = 3;
// Bounds the time for a point that is equally far from very many segments.
constexpr int kMostVisits = 4096;
constexpr int kLongStretch = 16;  // In entries of the tree.

template <typename D>
void SearchLanes(D d, const PathIndex& path, const double* xs, const double* ys,
                 const double* progresses, const double* reaches, int count, double* segments) {
  const auto all = [&](double value) HWY_ATTR { return hn::Set(d, value); };
  const std::span<const PathIndex::Stretch> tree = path.tree();
  const double period = path.period();
  for (int i = 0; i < count; i += hn::Lanes(d)) {
    const auto x = hn::LoadU(d, xs + i), y = hn::LoadU(d, ys + i);
    const auto progress = hn::LoadU(d, progresses + i);
    // A float32 rollout rounds what it passes in; its own segment must stay in reach.
    const auto rounding = (hn::Abs(x) + hn::Abs(y) + hn::Abs(progress) + all(1e-6)) * all(2.5e-7);
    auto bound = hn::MulAdd(hn::LoadU(d, reaches + i), all(1 + 1e-6), rounding);
    const auto window = bound * all(kWindow);
    const auto tie = rounding * all(1e-7);
    auto best = hn::Zero(d);
    // The arc lengths that any lane may need, unless that goes round a closed path's seam.
    const auto in_lap =
        period > 0 ? hn::NegMulAdd(hn::Floor(progress * all(1 / period)), all(period), progress)
                   : progress;
    const auto valid = hn::Abs(in_lap) + window < all(INFINITY);
    double from =
        hn::GetLane(hn::MinOfLanes(d, hn::IfThenElse(valid, in_lap - window, all(-INFINITY))));
    double to =
        hn::GetLane(hn::MaxOfLanes(d, hn::IfThenElse(valid, in_lap + window, all(INFINITY))));
    if (period > 0 && (from < 0 || to > period)) from = -(to = INFINITY);

    size_t place = 0;
    for (int visits = 0; place < tree.size() && visits < kMostVisits; ++visits) {
      const PathIndex::Stretch& stretch = tree[place];
      if (stretch.middle - stretch.half_span > to) break;
      if (stretch.middle + stretch.half_span < from) {
        place = stretch.after;
        continue;
      }
      if (stretch.segment < 0 && stretch.half_span > to - from) {
        ++place;  // Far longer than the window, so its chord says little.
        continue;
      }
      auto apart = all(stretch.middle) - progress;
      if (period > 0) apart = hn::NegMulAdd(hn::Round(apart * all(1 / period)), all(period), apart);
      const auto dx = x - all(stretch.x), dy = y - all(stretch.y);
      const auto along = hn::MulAdd(dx, all(stretch.cos), dy * all(stretch.sin));
      const auto across = hn::NegMulAdd(dx, all(stretch.sin), dy * all(stretch.cos));
      const auto beyond = along - hn::Min(hn::Max(along, hn::Zero(d)), all(stretch.length));
      const auto squared = hn::MulAdd(across, across, beyond * beyond);
      const auto limit = bound + all(stretch.slack);
      const auto wanted =
          hn::And(hn::Abs(apart) <= window + all(stretch.half_span), squared <= limit * limit);
      if (hn::AllFalse(d, wanted)) {
        place = stretch.after;
        continue;
      }
      if (stretch.segment >= 0) {
        best = hn::IfThenElse(wanted, all(stretch.segment), best);
        bound = hn::IfThenElse(wanted, hn::Sqrt(squared) + tie, bound);
      } else if (stretch.after - place > kLongStretch) {
        // The path passes within `slack` of every point of the chord, so that is a bound too.
        const auto inside = hn::Abs(apart) + all(stretch.half_span) <= window;
        const auto promised = hn::Sqrt(squared) + all(stretch.slack) + rounding;
        bound = hn::IfThenElse(inside, hn::Min(bound, promised), bound);
      }
      ++place;
    }
    hn::StoreU(best, d, segments + i);
  }
}

void SearchPath(const PathIndex& path, const double* x, const double* y, const double* progress,
                const double* reach, int count, double* segments) {
  if (const hn::ScalableTag<double> d; count % hn::Lanes(d) == 0) {
    SearchLanes(d, path, x, y, progress, reach, count, segments);
  } else {
    SearchLanes(hn::CappedTag<double, 1>(), path, x, y, progress, reach, count, segments);
  }
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(SearchPath);

void PathIndex::Nearest(const double* x, const double* y, const double* progress,
                        const double* reach, int count, double* segments) const {
  HWY_DYNAMIC_DISPATCH(SearchPath)(*this, x, y, progress, reach, count, segments);
}

}  // namespace trmpc
#endif
