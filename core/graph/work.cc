#include "core/graph/work.h"

#include <algorithm>
#include <vector>

namespace trmpc {
namespace {

constexpr double kUsualGuardedShare = 0.2;
constexpr double kUsualSolverRounds = 3;

}  // namespace

Work::Work(const Flow& flow) {
  using Kind = Flow::Block::Kind;
  struct Times {
    double most = 1, usual = 1;
  };
  // Only a loop's end says whether it can stop early, so the walk is backwards.
  std::vector<Times> loops(1);
  double most_sum = 0, usual_sum = 0;
  for (auto block = flow.blocks.rbegin(); block != flow.blocks.rend(); ++block) {
    if (block->kind == Kind::kLoopStart) loops.pop_back();
    if (block->kind == Kind::kLoopEnd) {
      const double rounds = block->most_rounds;
      const bool stops_early = block->condition >= std::ssize(flow.given);
      loops.push_back(
          {loops.back().most * rounds,
           loops.back().usual * (stops_early ? std::min(rounds, kUsualSolverRounds) : rounds)});
    }
    const int64_t count = std::ranges::count_if(
        block->steps, [](const Flow::Step& step) { return step.node != kNoNode; });
    const bool guarded = block->kind == Kind::kGuarded;
    written += count;
    unguarded += guarded ? 0 : count;
    most_sum += count * loops.back().most;
    usual_sum += count * loops.back().usual * (guarded ? kUsualGuardedShare : 1);
  }
  most = static_cast<int64_t>(most_sum);
  usual = static_cast<int64_t>(usual_sum);
}

Work::Work(const Graph& graph, std::span<const NodeId> roots)
    : Work(Flow(
          graph, roots, [&](NodeId id) { return !VariesBySample(graph[id]); },
          [&](NodeId id) { return graph[id].IsSeldom(); })) {}

}  // namespace trmpc
