#include "core/graph/integrator.h"

#include "core/graph/expr.h"
#include "core/graph/rewrite.h"

namespace trmpc {
namespace {

using StateVector = std::vector<NodeId>;

class Flow {
 public:
  Flow(Graph& graph, std::span<const StateRule> rules) : graph_(graph) {
    for (const StateRule& rule : rules) {
      slopes_.push_back(rule.is_derivative ? rule.node : graph.Constant(0));
    }
  }

  StateVector Euler(const StateVector& x, Expr t, Expr h) { return Move(x, h, Slope(x, t)); }

  StateVector Rk4(const StateVector& x, Expr t, Expr h) {
    const Expr half = h * 0.5;
    const StateVector k1 = Slope(x, t);
    const StateVector k2 = Slope(Move(x, half, k1), t + half);
    const StateVector k3 = Slope(Move(x, half, k2), t + half);
    const StateVector k4 = Slope(Move(x, h, k3), t + h);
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

 private:
  StateVector Slope(const StateVector& x, Expr t) {
    return Rewrite(graph_, slopes_, graph_, [&](NodeId id, const Operands&) {
      const Node node = graph_[id];
      if (node.Is(Input::kState)) return x[node.index];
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
  StateVector slopes_;
};

}  // namespace

std::vector<NodeId> Integrate(Graph& graph, std::span<const StateRule> rules, Integrator integrator,
                              int substeps, double dt) {
  StateVector x;
  for (size_t i = 0; i < rules.size(); ++i) x.push_back(graph.Leaf(Input::kState, i));

  const Expr length{&graph, graph.Leaf(Input::kStepLength, 0)};
  const Expr h = length / substeps;
  Flow flow(graph, rules);
  for (int i = 0; i < substeps; ++i) {
    const Expr t = SparseProduct(h, h.Like(i));
    x = integrator == Integrator::kEuler ? flow.Euler(x, t, h) : flow.Rk4(x, t, h);
  }

  for (size_t i = 0; i < rules.size(); ++i) {
    if (rules[i].is_derivative) continue;
    const Expr from{&graph, x[i]}, to{&graph, rules[i].node};
    x[i] = Where(length < dt, from + length / dt * (to - from), to).id;
  }
  return x;
}

}  // namespace trmpc
