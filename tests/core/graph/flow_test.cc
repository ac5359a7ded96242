#include <gtest/gtest.h>

#include <map>
#include <random>

#include "core/codegen/rollout_kernel.h"
#include "core/graph/expr.h"
#include "core/graph/loop.h"
#include "core/graph/work.h"
#include "tests/core/codegen/kernels.h"

namespace trmpc::testing {
namespace {

// What a graph means, by recursion and with no jumps.
class Meaning {
 public:
  Meaning(const Graph& graph, std::map<Input, std::vector<double>> inputs)
      : graph_(graph), inputs_(std::move(inputs)) {}

  double operator()(NodeId id) {
    if (known_.contains(id)) return known_[id];
    const Node node = graph_[id];
    if (outer_ != nullptr && (node.reads & own_variables_) == 0) return (*outer_)(id);
    const auto arg = [&](int i) { return i < Arity(node.op) ? (*this)(node.args[i]) : 0; };
    return known_[id] = node.op == Op::kConstant ? node.value
                        : node.op == Op::kInput  ? inputs_[node.input][node.index]
                        : node.op == Op::kResult ? Results(node.args[0])[node.index]
                                                 : ApplyOp(node.op, arg(0), arg(1), arg(2));
  }

 private:
  std::vector<double> Carried(const Node& loop, int which) {
    std::vector<double> values;
    for (NodeId id = loop.args[0]; graph_[id].op == Op::kCarry; id = graph_[id].args[2])
      values.push_back((*this)(graph_[id].args[which]));
    return values;
  }

  std::vector<double> Results(NodeId id) {
    if (results_.contains(id)) return results_[id];
    const Node loop = graph_[id];
    std::vector<double> values = Carried(loop, 0);
    for (int round = 0; round < graph_[loop.args[2]].value; ++round) {
      Meaning body(graph_, inputs_);
      body.inputs_[static_cast<Input>(loop.index)] = values;
      body.outer_ = this;
      body.own_variables_ = SetOf(static_cast<Input>(loop.index));
      values = body.Carried(loop, 1);
      if (body(loop.args[1]) == 0) break;
    }
    return results_[id] = values;
  }

  const Graph& graph_;
  Meaning* outer_ = nullptr;
  InputSet own_variables_ = 0;
  std::map<NodeId, std::vector<double>> results_;
  std::map<Input, std::vector<double>> inputs_;
  std::map<NodeId, double> known_;
};

// Arithmetic on small whole numbers, which is exact in any order and precision.
class RandomFlow {
 public:
  RandomFlow(Graph& graph, int seed) : graph_(graph), random_(seed) {}

  void Grow(std::vector<NodeId>& values, std::vector<NodeId> guards, int depth) {
    for (int i = 0; i < 25; ++i) {
      const Expr a = Pick(values), b = Pick(values);
      const int choice = Below(12);
      if (choice < 2 || guards.empty()) {
        const NodeId condition = (a + 1 < b).id;
        guards.push_back(choice == 0 && !guards.empty() ? Seldom(Pick(guards).id, condition, Zero())
                                                        : condition);
      } else if (choice < 6) {
        values.push_back(Seldom(Pick(guards).id, Small(a * b + Pick(values)), values.back()));
      } else if (choice == 6 && depth < 3) {
        AddLoop(values, guards, depth + Below(3 - depth));
      } else {
        values.push_back(choice % 2 ? Small(a * b + 1) : Small(a - b));
      }
    }
  }

  Expr Pick(const std::vector<NodeId>& from) {
    const int count = static_cast<int>(from.size());
    return {&graph_, from[count - 1 - Below(Below(2) ? std::min(count, 6) : count)]};
  }

 private:
  void AddLoop(std::vector<NodeId>& values, const std::vector<NodeId>& guards, int depth) {
    const std::vector<NodeId> start = {Pick(values).id, Pick(values).id, Pick(values).id};
    const auto kind = static_cast<Input>(static_cast<int>(Input::kSubstepVariable) + depth);
    const auto body = [&](std::span<const NodeId> variables) {
      std::vector<NodeId> inner = values;
      inner.insert(inner.end(), variables.begin(), variables.end());
      Grow(inner, guards, depth + 1);
      return Round{{inner.back(), Pick(inner).id, variables[Below(3)]},
                   Below(2) ? kNoNode : (Pick(inner) < Expr{&graph_, inner.back()}).id};
    };
    std::ranges::copy(Repeat(graph_, kind, start, 1 + Below(3), body), std::back_inserter(values));
  }

  int Below(int count) { return static_cast<int>(random_() % count); }
  NodeId Zero() { return graph_.Constant(0); }
  static NodeId Small(Expr a) { return (a - 8 * (a * 0.125).Apply(Op::kFloor)).id; }
  NodeId Seldom(NodeId condition, NodeId a, NodeId b) {
    return graph_.Apply(Op::kSelect, {condition, a, b}, kSeldom);
  }

  Graph& graph_;
  std::mt19937 random_;
};

// Its cost is a random flow of its two controls, over one step.
Problem RandomFlowProblem(int seed) {
  Problem problem{.dt = 1, .horizon = 1, .states = {"x"}, .controls = {{"a"}, {"b"}}};
  Graph& graph = problem.graph;
  problem.next = {graph.Leaf(Input::kState, 0)};
  std::vector<NodeId> values = {problem.next[0], graph.Leaf(Input::kControl, 0),
                                graph.Leaf(Input::kControl, 1)};
  RandomFlow flow(graph, seed);
  flow.Grow(values, {}, 0);
  const Expr cost = Expr{&graph, values.back()} + 8 * flow.Pick(values) + 64 * flow.Pick(values);
  problem.terms = {{"all", cost.id, graph.Constant(0)}};
  return problem;
}

TEST(Flow, ThePlainEvaluatorRunsRandomLoopsAndGuardsAsTheyAreMeant) {
  int with_loops = 0, with_guards = 0;
  for (int seed = 0; seed < 400; ++seed) {
    const Problem problem = RandomFlowProblem(seed);
    const std::array cost = {problem.terms[0].stage};
    with_loops += HasLoops(problem.graph, cost);
    with_guards += Work(problem.graph, cost).unguarded < Work(problem.graph, cost).written;
    const Program program(problem.graph, cost);
    for (const double a : {0, 3, 6}) {
      const std::vector<double> state = {2}, control = {a, 7 - a};
      Bindings bindings;
      bindings[Input::kState] = state.data();
      bindings[Input::kControl] = control.data();
      ASSERT_EQ(
          program.Run(bindings)[0],
          Meaning(problem.graph, {{Input::kState, state}, {Input::kControl, control}})(cost[0]))
          << "seed " << seed;
    }
  }
  EXPECT_GT(with_loops, 200);
  EXPECT_GT(with_guards, 300);
}

TEST(Flow, SoDoesEachLaneOfAKernel) {
  constexpr int kSamples = 64;
  AlignedVector<double> controls(2 * kSamples), costs(kSamples), violations(kSamples);
  for (int i = 0; i < kSamples; ++i) {
    controls[i] = i % 8;
    controls[kSamples + i] = std::floor(i / 8.0);
  }
  int seed = 1000;
  ForEachKernelKind([&](const Target& target, bool single) {
    for (const int end = seed + 6; seed < end; ++seed) {
      const Problem problem = RandomFlowProblem(seed);
      const auto kernel = Must(RolloutKernel::Compile(KernelGraph(problem), target, single));
      const std::vector<double> start = {2, 0, 0};
      kernel->Run({}, start.data(), {controls.data(), kSamples, kSamples}, costs.data(),
                  violations.data());
      for (int i = 0; i < kSamples; i += 3) {
        Meaning meaning(problem.graph, {{Input::kState, {2}},
                                        {Input::kControl, {controls[i], controls[kSamples + i]}}});
        ASSERT_EQ(costs[i], meaning(problem.terms[0].stage)) << "seed " << seed << ", sample " << i;
      }
    }
  });
}

std::string Oscillator(int substeps) {
  return fmt::format(R"(
dt 0.5
horizon 4
integrator rk4 substeps {}
state x, v, held
control u in [-1, 1]
der x = v
der v = u - 9 * x
next held = x
cost all = x^2 + held
terminal last = v)",
                     substeps);
}

TEST(Flow, ManySubstepsAreALoopOfOneSize) {
  const auto some = Must(CheckedProblem::Create({"a.mpc", Oscillator(128)}));
  const auto more = Must(CheckedProblem::Create({"a.mpc", Oscillator(256)}));
  EXPECT_LT(more->traits.written_operations, 100);
  EXPECT_EQ(some->traits.written_operations, more->traits.written_operations);
  EXPECT_NEAR(more->info.operations, 2 * some->info.operations, 100);

  ForEachKernelKind([](const Target& target, bool single) {
    KernelUnderTest kernel(Oscillator(256), target, single);
    kernel.Begin({1, 0, 0});
    double expected = -3 * std::sin(6.0);
    for (int step = 0; step < 4; ++step)
      expected += std::pow(std::cos(1.5 * step), 2) + (step > 0 ? std::cos(1.5 * (step - 1)) : 0);
    EXPECT_NEAR(kernel.PlainCost({0, 0, 0, 0}), expected, 1e-9);
    EXPECT_NEAR(kernel.Evaluate({{0, 0, 0, 0}})[0].cost, expected, single ? 1e-4 : 1e-9);
  });
}

}  // namespace
}  // namespace trmpc::testing
