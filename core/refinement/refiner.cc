#include "core/refinement/refiner.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/refinement/smoothing.h"

namespace trmpc {
namespace {

// A plan that goes on from step to step need not be finished in each. One without a past does.
constexpr double kWarmTolerance = 1e-5, kWarmLoosening = 2;
constexpr double kColdTolerance = 1e-7, kColdLoosening = 1.3;

}  // namespace

Refiner::Refiner(const ModelShape& shape, Derivatives& derivatives)
    : size_(shape, derivatives.sparsity()),
      dt_(shape.dt),
      sqp_(size_, derivatives),
      leader_(size_),
      challenger_(size_),
      offsets_(size_.states) {}

int64_t Refiner::MemoryBound(const ModelShape& shape, const Sparsity& sparsity) {
  const Sizes size(shape, sparsity);
  const int rows = size.families() + (size.controls + 2) * (size.states + size.controls);
  return Sqp::MemoryBound(size) + 2 * size.At(rows) * sizeof(double);
}

void Refiner::Begin(const Envelope& envelope, Executor& executor, int passes, double smoothing,
                    std::optional<double> elapsed) {
  envelope_ = &envelope;
  executor_ = &executor;
  passes_ = passes;
  smoothing_ = smoothing;
  leap_weight_ = 0;
  cut_short_ = false;
  sqp_.forward().Begin();
  resumable_ = elapsed && leader_.totals.score.usable();
  leader_.totals = {};
  if (!resumable_) {
    sqp_.scales().cost = 0;
    return;
  }
  leader_.policy.Shift(*elapsed);
  // A multiplier of the last state stays there, and one of the step before fills the tail.
  const int whole = static_cast<int>(std::min<double>(std::round(*elapsed), size_.horizon));
  for (int family = 0; family < size_.families() && whole > 0; ++family) {
    double* steps = &leader_.multipliers[size_.At(family)];
    for (int step = 0; step < size_.horizon; ++step)
      steps[step] = steps[std::min(step + whole, size_.horizon - 1)];
  }
  leader_.damping *= 0.3;
}

bool Refiner::Resume(std::span<const double> plan) {
  if (!resumable_) return false;
  ForwardPass& forward = sqp_.forward();
  const Policy& policy = leader_.policy;
  for (int i = 0; i < size_.states; ++i) offsets_[i] = forward.start()[i] - policy.nominal[i];
  // Lane 0 has no feedback, and lane 1 steers back to the plan. The others keep the state's offset
  // from it, or half of that, which suits an angle that has wrapped or a position that has jumped.
  const auto controls = [&](int step, int c, double* lanes) {
    const double pull = std::inner_product(offsets_.begin(), offsets_.end(),
                                           &policy.gains[policy.GainsAt(step, c)], 0.0);
    lanes[0] = lanes[1] = plan[c * size_.horizon + step];
    lanes[2] = lanes[0] - pull;
    lanes[3] = lanes[0] - pull / 2;
  };
  forward.Run({{policy, *envelope_}, controls, 1});
  // A tail that breaks a constraint a little is soon mended; a rollout that ran away is not.
  double least_violation = INFINITY;
  for (int lane = 0; lane < ForwardPass::kLanes; ++lane) {
    if (forward.totals(lane).score.usable())
      least_violation = std::min(least_violation, forward.totals(lane).score.violation);
  }
  int best = -1;
  for (int lane = 0; lane < ForwardPass::kLanes; ++lane) {
    const Totals& totals = forward.totals(lane);
    if (!totals.score.usable() || (totals.score.violation > 2 * least_violation &&
                                   (least_violation > 0 || !leader_.unstable)))
      continue;
    if (best < 0 || totals.score.cost < forward.totals(best).score.cost) best = lane;
  }
  if (best < 0) return false;
  leap_weight_ = smoothing_ * LeapWeight(dt_, forward.totals(best).variation / size_.horizon);
  cut_short_ =
      !sqp_.Run({*envelope_, *executor_, leap_weight_, passes_, kWarmTolerance, kWarmLoosening},
                best, leader_);
  return true;
}

void Refiner::StartAtRest(std::span<const double> plan) {
  const auto controls = [&](int step, int c, double* lanes) {
    std::fill_n(lanes, ForwardPass::kLanes, plan[c * size_.horizon + step]);
  };
  sqp_.forward().Run({.steering = {leader_.policy, *envelope_},
                      .controls = controls,
                      .open_lanes = ForwardPass::kLanes,
                      .holds_state = true});
  Challenge(0);
}

void Refiner::StartFrom(std::span<const double> plan, const Steering* steering) {
  const auto controls = [&](int step, int c, double* lanes) {
    std::fill_n(lanes, ForwardPass::kLanes, plan[c * size_.horizon + step]);
  };
  sqp_.forward().Run({steering != nullptr ? *steering : Steering{leader_.policy, *envelope_},
                      controls, steering != nullptr ? 0 : ForwardPass::kLanes});
  Challenge(0);
}

void Refiner::Challenge(int lane) {
  if (!sqp_.forward().totals(lane).score.usable()) return;
  std::ranges::fill(challenger_.multipliers, 0);
  std::ranges::fill(challenger_.policy.gains, 0);
  challenger_.damping = 0;
  challenger_.unstable = false;
  const bool cold = !resumable_ || !leader_.totals.score.usable();
  cut_short_ |=
      !sqp_.Run({*envelope_, *executor_, leap_weight_, passes_, cold ? kColdTolerance : 1e-4,
                 cold ? kColdLoosening : kWarmLoosening, Rank(leader_.totals)},
                lane, challenger_);
  if (Rank(challenger_.totals) < Rank(leader_.totals)) {
    std::swap(leader_, challenger_);
  }
}

bool Refiner::IsBeatenBy(std::span<const double> plan, Score score) const {
  if (!score.usable() || std::ranges::equal(plan, leader_.plan)) return false;
  if (leap_weight_ > 0) {
    const std::span<const double> previous = sqp_.start().last(size_.controls);
    score.cost += leap_weight_ * LeapCharge(*envelope_, previous, plan);
  }
  return score < Rank(leader_.totals);
}

void Refiner::Exchange(Archive& archive) {
  if (!archive.restoring() && !leader_.totals.score.usable()) return;
  const bool has_policy = archive.NewField("feedback", [&] {
    archive.Numbers(leader_.policy.nominal);
    archive.Numbers(leader_.policy.gains);
    archive.Number(leader_.damping, 0);
    archive.Flag(leader_.unstable);
  });
  if (archive.restoring() && has_policy) leader_.totals.score = {0, 0};
  // A release that finds other edges in the problem does without these.
  archive.NewField(fmt::format("multipliers of {} families", size_.families()), [&] {
    Scales& scales = sqp_.scales();
    archive.Numbers(leader_.multipliers);
    archive.Number(scales.cost, 0, INFINITY);
    for (std::vector<double>* numbers : {&scales.families, &scales.curvatures}) {
      for (double& number : *numbers) archive.Number(number, 0, INFINITY);
    }
  });
}

}  // namespace trmpc
