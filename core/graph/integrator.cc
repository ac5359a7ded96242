#include "core/graph/integrator.h"

#include <algorithm>

#include "core/graph/expr.h"
#include "core/graph/loop.h"
#include "core/graph/rewrite.h"

namespace trmpc {
namespace {

using StateVector = std::vector<NodeId>;
using RuleKind = StateRule::Kind;

// Up to this size substeps are written out: the state then stays in registers, and derivatives are
// exact. So are larger ones that read the clock, which a loop would hold in a lane's precision.
constexpr int64_t kLargestWrittenOut = 3000, kLargestWrittenOutWithClock = 100'000;

// The nodes of the rules of one kind, and `other` for the rest.
StateVector NodesOf(std::span<const StateRule> rules, RuleKind kind, NodeId other) {
  StateVector nodes;
  for (const StateRule& rule : rules) nodes.push_back(rule.kind == kind ? rule.node : other);
  return nodes;
}

struct SubstepSize {
  SubstepSize(const Graph& graph, std::span<const StateRule> rules, Integrator integrator,
              int substeps) {
    InputSet reads = 0;
    for (const RuleKind kind : {RuleKind::kDerivative, RuleKind::kSubstep}) {
      StateVector roots = NodesOf(rules, kind, kNoNode);
      std::erase(roots, kNoNode);
      for (const NodeId id : roots) reads |= graph[id].reads;
      const int stages = kind == RuleKind::kDerivative && integrator != Integrator::kEuler ? 4 : 1;
      nodes += stages * (std::ssize(graph.Reachable(roots)) + std::ssize(roots));
    }
    const bool has_mechanism = std::ranges::count(rules, RuleKind::kSubstep, &StateRule::kind) > 0;
    const bool reads_clock = (reads & SetOf(Input::kClock)) != 0;
    looped = substeps > 1 &&
             (has_mechanism ||
              nodes * substeps > (reads_clock ? kLargestWrittenOutWithClock : kLargestWrittenOut));
  }

  int64_t nodes = 0;
  bool looped = false;
};

class Stepper {
 public:
  Stepper(Graph& graph, std::span<const StateRule> rules, Integrator integrator, Expr h)
      : graph_(graph),
        rules_(rules),
        integrator_(integrator),
        h_(h),
        slopes_(NodesOf(rules, RuleKind::kDerivative, graph.Constant(0))),
        ends_(NodesOf(rules, RuleKind::kSubstep, graph.Constant(0))) {}

  // Each kind of state sees the other kind as it is at the start of the substep.
  StateVector Substep(const StateVector& x, Expr t) {
    StateVector next =
        integrator_ == Integrator::kEuler ? Move(x, h_, At(slopes_, x, t)) : Rk4(x, t, h_);
    const StateVector ends = At(ends_, x, t);
    for (size_t i = 0; i < x.size(); ++i) {
      if (rules_[i].kind == RuleKind::kSubstep) next[i] = ends[i];
    }
    return next;
  }

 private:
  StateVector Rk4(const StateVector& x, Expr t, Expr h) {
    const Expr half = h * 0.5;
    const StateVector k1 = At(slopes_, x, t);
    const StateVector k2 = At(slopes_, Move(x, half, k1), t + half);
    const StateVector k3 = At(slopes_, Move(x, half, k2), t + half);
    const StateVector k4 = At(slopes_, Move(x, h, k3), t + h);
    StateVector next;
    for (size_t i = 0; i < x.size(); ++i) {
      const auto k = [&](const StateVector& slope) { return Expr{&graph_, slope[i]}; };
      const bool steady = k1[i] == k2[i] && k1[i] == k3[i] && k1[i] == k4[i];
      const Expr change =
          steady ? SparseProduct(h, k(k1)) : h / 6 * ((k(k1) + k(k4)) + 2 * (k(k2) + k(k3)));
      next.push_back((k(x) + change).id);
    }
    return next;
  }

  StateVector At(const StateVector& roots, const StateVector& x, Expr t) {
    return Rewrite(graph_, roots, graph_, [&](NodeId id, const Operands&) {
      const Node node = graph_[id];
      if (node.Is(Input::kState)) return x[node.index];
      if (node.Is(Input::kStepLength)) return h_.id;
      if (node.Is(Input::kClock) && node.index != kStepIndexSlot) return (Expr{&graph_, id} + t).id;
      return kNoNode;
    });
  }

  StateVector Move(StateVector x, Expr h, const StateVector& slope) {
    for (size_t i = 0; i < x.size(); ++i) {
      x[i] = (Expr{&graph_, x[i]} + SparseProduct(h, {&graph_, slope[i]})).id;
    }
    return x;
  }

  Graph& graph_;
  std::span<const StateRule> rules_;
  Integrator integrator_;
  Expr h_;
  StateVector slopes_, ends_;
};

}  // namespace

int64_t IntegratedSize(const Graph& graph, std::span<const StateRule> rules, Integrator integrator,
                       int substeps) {
  const SubstepSize size(graph, rules, integrator, substeps);
  return size.looped ? size.nodes : size.nodes * substeps;
}

std::vector<NodeId> Integrate(Graph& graph, std::span<const StateRule> rules, int states,
                              Integrator integrator, int substeps, double dt) {
  StateVector x;
  for (int i = 0; i < std::ssize(rules); ++i)
    x.push_back(i < states ? graph.Leaf(Input::kState, i) : graph.Constant(0));

  const Expr length{&graph, graph.Leaf(Input::kStepLength, 0)};
  const Expr h = length / substeps;
  Stepper stepper(graph, rules, integrator, h);
  if (SubstepSize(graph, rules, integrator, substeps).looped) {
    x.push_back(graph.Constant(0));  // Substeps done
    x = Repeat(graph, Input::kSubstepVariable, x, substeps, [&](std::span<const NodeId> now) {
      const Expr done{&graph, now.back()};
      Round round{stepper.Substep({now.begin(), now.end() - 1}, h * done)};
      round.next.push_back((done + 1).id);
      return round;
    });
  } else {
    for (int i = 0; i < substeps; ++i) x = stepper.Substep(x, SparseProduct(h, h.Like(i)));
  }

  x.resize(states);
  for (int i = 0; i < states; ++i) {
    if (rules[i].kind != RuleKind::kNext) continue;
    x[i] = graph.Leaf(Input::kState, i);
    const Expr from{&graph, x[i]}, to{&graph, rules[i].node};
    x[i] = Where(length < dt, from + length / dt * (to - from), to).id;
  }
  return x;
}

}  // namespace trmpc
