#include "core/refinement/refiner.h"

#include <algorithm>
#include <cmath>

#include "core/refinement/smoothing.h"

namespace trmpc {
namespace {

// Damping, barrier and tolerance are shares of the spread of costs per step, so that refining does
// not depend on the cost's scale or offset.
constexpr double kLeastDamping = 1e-4;
constexpr double kMostDamping = 1e6;
constexpr double kLeastBarrier = 1e-9;
constexpr double kMostBarrier = 3e-2;
constexpr double kBarrierShrink = 3;
constexpr double kBlockedGain = 10;  // Times the barrier
constexpr double kDampingStep = 10;
constexpr double kDampingAfterShortStep = 5;
constexpr double kDampingAfterFailure = 100;
constexpr double kShortStep = 0.3;
constexpr double kSmallGain = 1e-3;
constexpr double kNegligibleGain = 1e-15;
constexpr int kDoubtfulPasses = 3;
constexpr int kMostRetries = 6;
constexpr int kFailuresBeforePause = 3;
constexpr int kLongestPause = 16;

double Raised(double damping, double factor) {
  return std::clamp(damping * factor, kLeastDamping, kMostDamping);
}

}  // namespace

Refiner::Refiner(const ModelShape& shape, Derivatives& derivatives, const Options& options)
    : derivatives_(derivatives),
      passes_(static_cast<int>(*options.refine)),
      smoothing_(*options.smoothing),
      dt_(shape.dt),
      horizon_(shape.horizon),
      backward_(shape, derivatives),
      forward_(shape, derivatives),
      entries_(derivatives.entries().size() * forward_.stride()),
      plan_(shape.controls.size() * shape.horizon),
      lone_(1, static_cast<int>(plan_.size())) {
  lone_.Resize(1);
}

int64_t Refiner::MemoryBound(const ModelShape& shape, int64_t entries) {
  const int64_t controls = shape.controls.size(), rows = shape.states.size() + 2 * controls;
  return (shape.horizon + kMaxLanes) *
         (entries + rows * (controls + 2 * kMaxLanes) + 32 * controls) * sizeof(double);
}

void Refiner::Run(const Search::Task& task, std::span<const double> previous_plan,
                  PlanMemory& memory, Search::Outcome& outcome) {
  if (!outcome.score.usable() || !(outcome.cost_spread > 0)) return;
  if (memory.pause > 0) {
    --memory.pause;
  } else if (TryStarts(task, previous_plan, memory, outcome)) {
    memory.failures = 0;
  } else if (!outcome.cut_short && ++memory.failures >= kFailuresBeforePause) {
    memory.failures = std::min(memory.failures, kFailuresBeforePause + kLongestPause - 1);
    memory.pause = memory.failures - kFailuresBeforePause + 1;
    memory.damping = std::min(memory.damping, 1.0);
  }
  // A smoothed plan may just miss the bound. If that ended the charge, the next would leap to it.
  memory.smoothed_steps =
      Saturates(task.envelope, memory.best) ? horizon_ : std::max(memory.smoothed_steps - 1, 0);
}

bool Refiner::TryStarts(const Search::Task& task, std::span<const double> previous_plan,
                        PlanMemory& memory, Search::Outcome& outcome) {
  start_ = derivatives_.Start();
  unit_ = outcome.cost_spread / horizon_;
  penalties_.leap = memory.smoothed_steps > 0
                        ? smoothing_ * LeapWeight(dt_, unit_, outcome.score.cost / horizon_)
                        : 0;
  dearest_ = outcome.score.cost + SmoothingAllowance(outcome.score.cost, unit_);

  const bool displaced = !std::ranges::equal(previous_plan, memory.best);
  Result result = Improve(task, memory.best, memory, outcome);
  // The previous plan often loses only by its tail, which is a guess, or by a small change in the
  // world. Mending it is quicker than starting anew, and keeps the robot to one course.
  if (displaced) result = std::max(result, Improve(task, previous_plan, memory, outcome));
  if (result == Result::kTooDear) {
    penalties_.leap = 0;
    result = Improve(task, memory.best, memory, outcome);
  }
  return result != Result::kWasted;
}

Refiner::Result Refiner::Improve(const Search::Task& task, std::span<const double> plan,
                                 PlanMemory& memory, Search::Outcome& outcome) {
  if ((outcome.cut_short = task.executor.OutOfTime())) return Result::kWasted;
  memory.barrier = memory.barrier > 0 ? memory.barrier : kMostBarrier;
  penalties_.barrier = memory.barrier * unit_;
  Score score = forward_.Run(derivatives_, start_, task.envelope, plan, nullptr, penalties_)[0];
  if (!score.usable()) return Result::kWasted;
  forward_.Adopt(0, plan_);
  entries_fresh_ = false;
  expected_gain_ = penalties_.barrier;
  bool moved = false;
  Pass last = Pass::kFailed;
  for (int pass = 0; pass < passes_ && last != Pass::kConverged && last != Pass::kBroken; ++pass) {
    if (pass > 0 && (outcome.cut_short = task.executor.OutOfTime())) break;
    last = RunPass(task.envelope, memory.damping, score);
    moved |= last == Pass::kImproved;
    // Undamped, the error shrinks so fast that a small gain leaves nothing for another pass.
    // Damped, the gain may be small for that reason alone.
    const bool trusted =
        (last == Pass::kImproved && memory.damping == 0) || pass + 1 >= kDoubtfulPasses;
    if (trusted && expected_gain_ < kSmallGain * unit_) break;
  }
  AdaptBarrier(memory.barrier);
  if (moved) return Offer(task, memory, outcome);
  return last == Pass::kConverged ? Result::kAsGood : Result::kWasted;
}

// As in an interior-point method: close in on the edge once the plan is centred, and back off when
// the edge blocks the way.
void Refiner::AdaptBarrier(double& barrier) const {
  if (expected_gain_ < penalties_.barrier)
    barrier = std::max(barrier / kBarrierShrink, kLeastBarrier);
  if (expected_gain_ > kBlockedGain * penalties_.barrier)
    barrier = std::clamp(expected_gain_ / unit_ / kBlockedGain, barrier, kMostBarrier);
}

Refiner::Result Refiner::Offer(const Search::Task& task, PlanMemory& memory,
                               Search::Outcome& outcome) {
  const Score score = TrueScore(task.model);
  if (!score.usable()) return Result::kWasted;
  const auto charged = [&](Score plain, std::span<const double> plan) {
    if (penalties_.leap == 0) return plain;
    const std::span<const double> previous = start_.last(task.envelope.controls().size());
    return Score{plain.violation,
                 plain.cost + penalties_.leap * LeapCharge(task.envelope, previous, plan)};
  };
  const Score offered = charged(score, plan_), held = charged(outcome.score, memory.best);
  if (offered < held) {
    if (score.violation == outcome.score.violation && !(score < outcome.score) &&
        score.cost > dearest_)
      return Result::kTooDear;
    outcome.score = score;
    memory.mean = memory.best = plan_;
    if (memory.buffered_count > 0) std::ranges::copy(plan_, memory.buffered(0).begin());
    return Result::kKept;
  }
  // Near the optimum, the barrier or rounding can leave it a little worse; that is no failure.
  const bool close = offered.violation <= held.violation &&
                     offered.cost - held.cost <= penalties_.barrier * horizon_;
  return close ? Result::kAsGood : Result::kWasted;
}

Refiner::Pass Refiner::RunPass(const Envelope& envelope, double& damping, Score& score) {
  if (!entries_fresh_)
    derivatives_.Linearize(forward_.trajectory(), forward_.stride(), entries_.data());
  entries_fresh_ = true;
  const double first_damping = damping;
  for (int retries = 0;
       !backward_.Run({envelope, plan_, start_.last(envelope.controls().size()), entries_.data(),
                       forward_.stride(), penalties_, damping * unit_});
       ++retries) {
    if (retries == kMostRetries) {
      damping = first_damping;
      return Pass::kBroken;
    }
    damping = Raised(damping, retries == 0 ? kDampingStep : kDampingAfterFailure);
  }
  expected_gain_ = -backward_.predicted_change();
  if (expected_gain_ <= kNegligibleGain * (unit_ + std::abs(score.cost))) {
    damping = 0;
    return Pass::kConverged;
  }

  const std::array<Score, kMaxLanes> scores =
      forward_.Run(derivatives_, start_, envelope, plan_, &backward_, penalties_);
  int best = -1;
  for (int lane = 0; lane < kMaxLanes; ++lane) {
    if (!scores[lane].usable() || !(scores[lane] < score)) continue;
    score = scores[lane];
    best = lane;
  }
  if (best < 0) {
    damping = Raised(damping, kDampingAfterFailure);
    return Pass::kFailed;
  }
  const double length = ForwardPass::kLengths[best];
  if (length >= 1) damping = damping > kLeastDamping ? damping / kDampingStep : 0;
  if (length < kShortStep) damping = Raised(damping, kDampingAfterShortStep);
  forward_.Adopt(best, plan_);
  entries_fresh_ = false;
  return Pass::kImproved;
}

Score Refiner::TrueScore(const Model& model) {
  lone_.WritePlan(0, plan_);
  lone_.violations[0] = 0;
  const Chunk chunk = lone_.chunk(0);
  model.Evaluate({chunk.rows, chunk.stride, chunk.count}, lone_.costs.data(),
                 lone_.violations.data());
  return lone_.score(0);
}

int64_t Refiner::memory_bytes() const {
  return backward_.memory_bytes() + forward_.memory_bytes() +
         (entries_.size() + plan_.size()) * sizeof(double) +
         Population::MemoryBytes(1, plan_.size());
}

}  // namespace trmpc
