#include "core/codegen/sections.h"

#include <algorithm>

#include "core/codegen/schedule.h"

namespace trmpc {
namespace {

using Kind = Flow::Block::Kind;

// LLVM's time grows faster than the length of a straight block.
constexpr int kSectionLength = 500;

std::span<const int> ArgsOf(const Graph& graph, const Flow::Step& step) {
  return std::span(step.args).first(step.node == kNoNode ? 1 : Arity(graph[step.node].op));
}

std::vector<Sections::Section> Cut(const Graph& graph, const Flow& flow) {
  std::vector<Sections::Section> sections;
  for (const Flow::Block& block : flow.blocks) {
    std::span<const Flow::Step> rest = block.steps;
    int length = 0;
    for (size_t i = 0; i + 1 < rest.size() && block.kind != Kind::kLoopEnd; ++i) {
      const Op op = rest[i].node == kNoNode ? Op::kHold : graph[rest[i].node].op;
      length += ReadsTable(op) ? InlineWeight(op) : 1;
      // A product stays with the sum that it can be fused with, and a sine with its cosine.
      const bool is_joined = op == Op::kMul || op == Op::kSin;
      if (length < (is_joined ? 2 : 1) * kSectionLength) continue;
      sections.push_back({&block, rest.first(i + 1)});
      rest = rest.subspan(i + 1);
      i = -1;
      length = 0;
    }
    sections.push_back({&block, rest});
  }
  return sections;
}

// The first and the last section in which a value must be there.
struct Lifetime {
  int first = Sections::kNone;
  int last = Sections::kNone;
};

std::vector<Lifetime> Lifetimes(const Graph& graph, const Flow& flow,
                                std::span<const Sections::Section> sections) {
  std::vector<Lifetime> lives(flow.value_count);
  struct Loop {
    int start;
    std::vector<int> borrowed;  // From before it, so needed in every round
  };
  std::vector<Loop> loops;
  const auto use = [&](int value, int section) {
    lives[value].last = section;
    const auto outermost = std::ranges::find_if(
        loops, [&](const Loop& loop) { return lives[value].first < loop.start; });
    if (outermost != loops.end()) outermost->borrowed.push_back(value);
  };
  for (int s = 0; s < std::ssize(sections); ++s) {
    if (sections[s].block->kind == Kind::kLoopStart) loops.push_back({s});
    for (const Flow::Step& step : sections[s].steps) {
      for (const int arg : ArgsOf(graph, step)) use(arg, s);
      if (lives[step.result].last == Sections::kNone) lives[step.result].first = s;
      use(step.result, s);
    }
    if (sections[s].block->kind != Kind::kLoopEnd) continue;
    for (const int value : loops.back().borrowed) lives[value].last = s;
    loops.pop_back();
  }
  for (const int value : flow.outputs) lives[value].last = static_cast<int>(sections.size());
  return lives;
}

}  // namespace

Sections::Sections(const Graph& graph, const Flow& flow)
    : sections(Cut(graph, flow)), slots(flow.value_count, kNone), flags(flow.value_count, kNone) {
  const std::vector<Lifetime> lives = Lifetimes(graph, flow, sections);
  std::vector<std::vector<int>> freed_after(sections.size() + 1);
  std::vector<int> free;
  const auto assign = [&](int value) {
    if (slots[value] != kNone || lives[value].last == lives[value].first) return;
    if (free.empty()) free.push_back(slot_count++);
    slots[value] = free.back();
    free.pop_back();
    freed_after[lives[value].last].push_back(slots[value]);
  };
  for (int value = 0; value < std::ssize(flow.given); ++value) {
    if (VariesBySample(graph[flow.given[value]])) assign(value);
  }
  for (size_t s = 0; s < sections.size(); ++s) {
    for (const Flow::Step& step : sections[s].steps) assign(step.result);
    free.insert(free.end(), freed_after[s].begin(), freed_after[s].end());
  }
  for (const Flow::Block& block : flow.blocks) {
    const bool jumps = block.kind == Kind::kGuarded || block.kind == Kind::kLoopEnd;
    if (jumps && flags[block.condition] == kNone) flags[block.condition] = flag_count++;
  }
}

}  // namespace trmpc
