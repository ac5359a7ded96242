#include "core/search/scouts.h"

#include <algorithm>

#include "core/sampling/random_key.h"

namespace trmpc {
namespace {

constexpr double kWidth = 4;  // Deviations to either side; by default that is the whole range.
constexpr double kDetourWidth = 3;
constexpr int kMostStretches = 3;

class Dice {
 public:
  explicit Dice(uint64_t key) : key_(key) {}

  double Share() { return UniformFromKey(MixKey(key_, ++throws_)); }
  int Below(size_t count) { return std::min<int>(Share() * count, count - 1); }

 private:
  uint64_t key_;
  uint64_t throws_ = 0;
};

// Either end of the range, its middle, or anything between.
double SteadyValue(const Envelope::Control& control, double now, double sigma, Dice& dice) {
  const double lower = std::max(control.lower, now - kWidth * sigma);
  const double upper = std::min(control.upper, now + kWidth * sigma);
  switch (dice.Below(5)) {
    case 0:
      return lower;
    case 1:
      return upper;
    case 2:
      return std::clamp(0.0, lower, upper);
    default:
      return lower + dice.Share() * (upper - lower);
  }
}

void MoveSwitch(std::span<double> steps, std::span<const double> levels, Dice& dice) {
  const int size = static_cast<int>(steps.size());
  // The first steps are the ones that will be applied, and short changes the likeliest to pay.
  const int first = static_cast<int>(size * dice.Share() * dice.Share());
  const int length =
      1 + static_cast<int>((size - first) * dice.Share() * dice.Share() * dice.Share());
  const std::span<double> rest = steps.subspan(first),
                          stretch = rest.first(std::min<size_t>(length, rest.size()));
  switch (dice.Below(4)) {
    case 0:  // All later switches come a step sooner,
      std::shift_left(rest.begin(), rest.end(), 1);
      break;
    case 1:  // or later.
      std::shift_right(rest.begin(), rest.end(), 1);
      break;
    case 2:
      std::swap(rest[0], rest[std::min<size_t>(length, rest.size() - 1)]);
      break;
    default:
      std::ranges::fill(stretch, levels[dice.Below(levels.size())]);
  }
}

}  // namespace

Scouts::Scouts(const ModelShape& shape)
    : plan_(shape.controls.size() * shape.horizon),
      scratch_(std::to_string(plan_.size()), [dimension = static_cast<int>(plan_.size())] {
        return std::make_unique<Workspace>(dimension);
      }) {}

int64_t Scouts::MemoryBytes(const ModelShape& shape) {
  return Population::MemoryBytes(kMost, shape.controls.size() * shape.horizon);
}

Score Scouts::Roam(const Task& task, std::span<const double> plan, int count) {
  const int horizon = task.envelope.horizon();
  Dice dice(task.key);
  const auto work = scratch_.Borrow();
  work->population.Arrange(count, count);
  // All plans are of one kind, or the best would always be of the tamest.
  const bool detour = dice.Share() < 0.5;
  for (int i = 0; i < count; ++i) {
    std::ranges::copy(plan, plan_.begin());
    for (int first = 0, left = 1 + dice.Below(kMostStretches); left > 0 && first < horizon;
         --left) {
      const int length = left == 1 ? horizon - first : 1 + dice.Below(horizon - first);
      for (int c = 0; c < task.sigma.size(); ++c) {
        const Envelope::Control& control = task.envelope.controls()[c];
        if (control.frozen) continue;
        double* steps = &plan_[c * horizon + first];
        if (detour) {
          const double offset = kDetourWidth * task.sigma[c] * (2 * dice.Share() - 1);
          for (int step = 0; step < length; ++step) steps[step] += offset;
        } else {
          std::fill_n(steps, length, SteadyValue(control, steps[0], task.sigma[c], dice));
        }
      }
      first += length;
    }
    task.envelope.Clip(plan_);
    work->population.WritePlan(i, plan_);
  }
  return KeepBest(task.model, work->population);
}

Score Scouts::Switch(const Task& task, std::span<const double> plan) {
  const size_t horizon = task.envelope.horizon();
  const std::span<const Envelope::Control> controls = task.envelope.controls();
  Dice dice(task.key);
  const auto work = scratch_.Borrow();
  work->population.Arrange(kMost, kMost);
  for (int i = 0; i < kMost; ++i) {
    std::ranges::copy(plan, plan_.begin());
    for (int moves = 1 + dice.Below(2); moves > 0; --moves) {
      size_t c = dice.Below(controls.size());
      for (size_t tried = 0; tried < controls.size() && !controls[c].switches(); ++tried)
        c = (c + 1) % controls.size();
      if (controls[c].switches())
        MoveSwitch(std::span(plan_).subspan(c * horizon, horizon), controls[c].levels, dice);
    }
    task.envelope.Clip(plan_);
    work->population.WritePlan(i, plan_);
  }
  return KeepBest(task.model, work->population);
}

Score Scouts::KeepBest(const Model& model, Population& population) {
  population.Evaluate(model, 0);
  Score best;
  for (int i = 0; i < population.size(); ++i) {
    if (!population.score(i).usable() || !(population.score(i) < best)) continue;
    best = population.score(i);
    population.ReadPlan(i, plan_);
  }
  return best;
}

}  // namespace trmpc
