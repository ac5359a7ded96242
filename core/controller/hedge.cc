#include "core/controller/hedge.h"

#include <algorithm>
#include <array>
#include <functional>

#include "core/base/limits.h"
#include "core/search/population.h"

namespace trmpc {

Hedge::Hedge(const Problem& problem, const estimation::System& system, const UniformLayout& layout,
             int draws, double worst_share)
    : draws_(system, draws),
      worst_share_(worst_share),
      worlds_(draws, {std::vector<double>(layout.table_size()),
                      std::vector<double>(problem.values.size() + 1),
                      std::vector<TableView>(problem.table_count())}) {}

int64_t Hedge::MemoryBytes(const Problem& problem, const UniformLayout& layout, int64_t draws) {
  return draws * (layout.table_size() + problem.values.size()) * sizeof(double);
}

void Hedge::Keep(int draw, const LiveData& data, std::span<const double> uniforms) {
  World& world = worlds_[draw];
  std::ranges::copy(uniforms, world.uniforms.begin());
  std::copy_n(data.values(), world.values.size(), world.values.begin());
  std::copy_n(data.tables(), world.tables.size(), world.tables.begin());
  world.tables[kValueTable].data = world.values.data();
}

void Hedge::Evaluate(const RolloutKernel& kernel, const double* start, const Batch& batch,
                     double* costs, double* violations) const {
  using Row = std::array<double, Population::kChunkSize>;
  alignas(kAlignment) Row drawn_costs, drawn_violations;
  std::array<std::array<double, kMaxDraws>, Population::kChunkSize> by_plan;
  for (size_t draw = 0; draw < worlds_.size(); ++draw) {
    const World& world = worlds_[draw];
    kernel.Run({world.uniforms.data(), world.tables.data()}, start, batch, drawn_costs.data(),
               drawn_violations.data());
    for (int plan = 0; plan < batch.count; ++plan) {
      by_plan[plan][draw] = drawn_costs[plan];
      violations[plan] += drawn_violations[plan] / worlds_.size();
    }
  }
  for (int plan = 0; plan < batch.count; ++plan)
    costs[plan] = MeanOfWorst(std::span(by_plan[plan]).first(worlds_.size()));
}

// The conditional value at risk. The draw at the edge of the share counts in part.
double Hedge::MeanOfWorst(std::span<double> costs) const {
  if (!std::ranges::all_of(costs, [](double cost) { return std::isfinite(cost); })) return NAN;
  std::ranges::sort(costs, std::greater());
  const double counted = std::max(worst_share_ * costs.size(), 1.0);
  double sum = 0;
  for (size_t i = 0; i < counted; ++i) sum += std::min(counted - i, 1.0) * costs[i];
  return sum / counted;
}

}  // namespace trmpc
