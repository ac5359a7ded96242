#include "core/solver/refiner.h"

#include <algorithm>
#include <cmath>

namespace trmpc {
namespace {

// Damping, barrier and tolerance are shares of the spread of costs per step, so that refining does
// not depend on the cost's scale or offset.
constexpr double kLeastDamping = 1e-4;
constexpr double kMostDamping = 1e6;
constexpr double kLeastBarrier = 1e-9;
constexpr double kMostBarrier = 3e-2;
constexpr double kLeapWeight = 1;
constexpr double kSmallGain = 1e-3;
constexpr double kNegligibleGain = 1e-15;
constexpr int kMostRetries = 6;
constexpr int kFailuresBeforePause = 3;
constexpr int kLongestPause = 16;

double Raised(double damping, double factor) {
  return std::clamp(damping * factor, kLeastDamping, kMostDamping);
}

bool Saturates(const Envelope& envelope, std::span<const double> plan) {
  for (size_t c = 0; c < envelope.controls().size(); ++c) {
    const Envelope::Control& control = envelope.controls()[c];
    const auto at_bound = [&](double value) {
      return value == control.lower || value == control.upper;
    };
    if (!control.frozen &&
        std::ranges::any_of(plan.subspan(c * envelope.horizon(), envelope.horizon()), at_bound))
      return true;
  }
  return false;
}

}  // namespace

Refiner::Refiner(const ModelShape& shape, Derivatives& derivatives, int passes)
    : derivatives_(derivatives),
      passes_(passes),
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
    return;
  }
  start_ = derivatives_.Start();
  // The previous plan often loses only by its tail, which is a guess, or by a small change in the
  // world. Mending it is quicker than starting anew, and keeps the robot to one course.
  const bool displaced = !std::ranges::equal(previous_plan, memory.best);
  bool useful = Improve(task, memory.best, memory, outcome);
  if (displaced) useful |= Improve(task, previous_plan, memory, outcome);

  if (useful) {
    memory.failures = 0;

  } else if (!outcome.cut_short && ++memory.failures >= kFailuresBeforePause) {
    memory.failures = std::min(memory.failures, kFailuresBeforePause + kLongestPause - 1);
    memory.pause = memory.failures - kFailuresBeforePause + 1;
    memory.damping = std::min(memory.damping, 1.0);
  }
}

bool Refiner::Improve(const Search::Task& task, std::span<const double> plan, PlanMemory& memory,
                      Search::Outcome& outcome) {
  if ((outcome.cut_short = task.executor.OutOfTime())) return false;
  const double unit = outcome.cost_spread / horizon_;
  memory.barrier = memory.barrier > 0 ? memory.barrier : kMostBarrier;
  penalties_ = {memory.barrier * unit, Saturates(task.envelope, plan) ? kLeapWeight * unit : 0};
  Score score = forward_.Run(derivatives_, start_, task.envelope, plan, nullptr, penalties_)[0];
  if (!score.usable()) return false;
  forward_.Adopt(0, plan_);
  entries_fresh_ = false;
  expected_gain_ = penalties_.barrier;
  bool moved = false;
  Pass last = Pass::kFailed;
  for (int pass = 0; pass < passes_ && last != Pass::kConverged && last != Pass::kBroken; ++pass) {
    if (pass > 0 && (outcome.cut_short = task.executor.OutOfTime())) break;
    last = RunPass(task.envelope, unit, memory.damping, score);
    moved |= last == Pass::kImproved;
    // Undamped, the error shrinks so fast that a small gain leaves nothing for another pass.
    if (last == Pass::kImproved && memory.damping == 0 && expected_gain_ < kSmallGain * unit) break;
  }
  // As in an interior-point method: close in on the edge once the plan is centred, and back off
  // when the edge blocks the way.
  if (expected_gain_ < 1 * penalties_.barrier)
    memory.barrier = std::max(memory.barrier / 3, kLeastBarrier);
  if (expected_gain_ > 10 * penalties_.barrier)
    memory.barrier = std::clamp(expected_gain_ / unit / 10, memory.barrier, kMostBarrier);
  if (!moved) return last == Pass::kConverged;

  score = TrueScore(task.model);
  if (!score.usable()) return false;
  if (score < outcome.score) {
    outcome.score = score;
    memory.mean = memory.best = plan_;
    if (memory.buffered_count > 0) std::ranges::copy(plan_, memory.buffered(0).begin());
    return true;
  }
  // Near the optimum, penalties or rounding can leave it a little worse; that is no failure.
  return score.violation <= outcome.score.violation &&
         score.cost - outcome.score.cost <= penalties_.barrier * horizon_ + penalties_.leap;
}

Refiner::Pass Refiner::RunPass(const Envelope& envelope, double unit, double& damping,
                               Score& score) {
  if (!entries_fresh_)
    derivatives_.Linearize(forward_.trajectory(), forward_.stride(), entries_.data());
  entries_fresh_ = true;
  const double first_damping = damping;
  for (int retries = 0;
       !backward_.Run({envelope, plan_, start_.last(envelope.controls().size()), entries_.data(),
                       forward_.stride(), penalties_, damping * unit});
       ++retries) {
    if (retries == kMostRetries) {
      damping = first_damping;
      return Pass::kBroken;
    }
    damping = Raised(damping, retries == 0 ? 10 : 100);
  }
  expected_gain_ = -backward_.predicted_change();
  if (expected_gain_ <= kNegligibleGain * (unit + std::abs(score.cost))) {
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
    damping = Raised(damping, 100);
    return Pass::kFailed;
  }
  const double length = ForwardPass::kLengths[best];
  if (length >= 1) damping = damping > kLeastDamping ? damping / 10 : 0;
  if (length < 0.3) damping = Raised(damping, 5);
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
