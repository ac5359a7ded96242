#include "core/plans/plan_memory.h"

#include <algorithm>

namespace trmpc {

PlanMemory::PlanMemory(int controls, int horizon)
    : mean(static_cast<size_t>(controls) * horizon), best(mean.size()) {}

void PlanMemory::SetBufferSize(int plans) {
  buffer.resize(plans * mean.size());
  buffered_count = std::min(buffered_count, plans);
}

void PlanMemory::Lead(std::span<const double> plan) {
  std::ranges::copy(plan, best.begin());
  mean = best;
  if (buffer.empty()) return;
  buffered_count = std::max(buffered_count, 1);
  std::ranges::copy(plan, buffer.begin());
}

void PlanMemory::RestartFromBest() {
  mean = best;
  buffered_count = smoothed_steps = 0;
  needs_smoothing = false;
  effort = {};
  rule_memory = 0;
}

void PlanMemory::WarmStart(double steps, const Envelope& envelope) {
  const auto move = [&](std::span<double> plan) {
    ShiftPlan(plan, envelope.horizon(), steps);
    envelope.Clip(plan);
  };
  move(mean);
  move(best);
  for (int i = 0; i < buffered_count; ++i) move(buffered(i));
}

void PlanMemory::Exchange(Archive& archive) {
  archive.Field("plans", [&] {
    archive.Numbers(mean);
    archive.Numbers(best);
    archive.Count(buffered_count, buffer.size() / mean.size());
    archive.Numbers(std::span(buffer).first(buffered_count * mean.size()));
  });
  archive.Field("search", [&] {
    archive.Bits(iterations_done);
    archive.Number(rule_memory, 0);
  });
  archive.SkipInVersionOne(4);  // Its refiner's damping, barrier, failures and pause
  archive.Field("smoothing", [&] { archive.Count(smoothed_steps, mean.size()); });
  archive.NewField("needs smoothing", [&] { archive.Flag(needs_smoothing); });
  archive.NewField("effort", [&] { effort.Exchange(archive); });
}

}  // namespace trmpc
