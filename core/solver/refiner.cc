#include "core/solver/refiner.h"

#include <algorithm>
#include <cmath>

namespace trmpc {
namespace {

// Damping, barrier and tolerance are shares of the spread of costs per step, so that refining does
// not depend on the cost's scale or offset.
constexpr double kLeastDamping = 1e-4;
constexpr double kMostDamping = 1e6;
constexpr double kNegligibleGain = 1e-15;
constexpr int kMostRetries = 6;
constexpr int kFailuresBeforePause = 3;
constexpr int kLongestPause = 16;

double Raised(double damping, double factor) {
  return std::clamp(damping * factor, kLeastDamping, kMostDamping);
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

void Refiner::Run(const Search::Task& task, PlanMemory& memory, Search::Outcome& outcome) {
  if (outcome.score.violation != 0 || !(outcome.cost_spread > 0)) return;
  if (memory.pause > 0) {
    --memory.pause;
    return;
  }
  if ((outcome.cut_short = task.executor.OutOfTime())) return;

  start_ = derivatives_.Start();
  Score score = forward_.Run(derivatives_, start_, task.envelope, memory.best, nullptr)[0];
  forward_.Adopt(0, plan_);
  entries_fresh_ = false;
  bool improved = false;
  Pass last = Pass::kFailed;
  for (int pass = 0; pass < passes_ && last != Pass::kConverged && last != Pass::kBroken; ++pass) {
    if (pass > 0 && (outcome.cut_short = task.executor.OutOfTime())) break;
    last = RunPass(task.envelope, outcome.cost_spread / horizon_, memory.damping, score);
    improved |= last == Pass::kImproved;
  }

  if (improved) {
    score = TrueScore(task.model);
    improved = score.usable() && score < outcome.score;
  }
  if (improved || last == Pass::kConverged) {
    memory.failures = 0;
  } else if (++memory.failures >= kFailuresBeforePause) {
    memory.failures = std::min(memory.failures, kFailuresBeforePause + kLongestPause - 1);
    memory.pause = memory.failures - kFailuresBeforePause + 1;
    memory.damping = std::min(memory.damping, 1.0);
  }
  if (improved) {
    outcome.score = score;
    memory.best = plan_;
    if (memory.buffered_count > 0) std::ranges::copy(plan_, memory.buffered(0).begin());
  }
  if (improved || last == Pass::kConverged) memory.mean = memory.best;
}

Refiner::Pass Refiner::RunPass(const Envelope& envelope, double unit, double& damping,
                               Score& score) {
  if (!entries_fresh_)
    derivatives_.Linearize(forward_.trajectory(), forward_.stride(), entries_.data());
  entries_fresh_ = true;
  const double first_damping = damping;
  for (int retries = 0; !backward_.Run(
           {envelope, plan_, entries_.data(), forward_.stride(), 1e-4 * unit, damping * unit});
       ++retries) {
    if (retries == kMostRetries) {
      damping = first_damping;
      return Pass::kBroken;
    }
    damping = Raised(damping, retries == 0 ? 10 : 100);
  }
  const double expected = -backward_.predicted_change();
  if (expected <= kNegligibleGain * (unit + std::abs(score.cost))) {
    damping = 0;
    return Pass::kConverged;
  }

  const std::array<Score, kMaxLanes> scores =
      forward_.Run(derivatives_, start_, envelope, plan_, &backward_);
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
