#pragma once

#include <gtest/gtest.h>

#include "core/controller/compiled_model.h"
#include "core/plans/score.h"
#include "tests/support/status.h"

namespace trmpc::testing {

// Runs `body(target, single_precision)` at each vector width that this CPU has, in both precisions.
template <typename Body>
void ForEachKernelKind(const Body& body) {
  for (const char* name : {"avx512", "avx2", "sse2", "native"}) {
    const absl::StatusOr<Target> target = FindTarget(name);
    // Where one of the named widths runs, "native" is only its twin; other tests use it.
    if (!target.ok() || (name == std::string("native") && target->name != "generic")) continue;
    for (const bool single : {false, true}) {
      SCOPED_TRACE(fmt::format("{} {}", name, single ? "float32" : "float64"));
      body(*target, single);
    }
  }
}

// A problem's kernel beside its plain evaluator.
class KernelUnderTest {
 public:
  KernelUnderTest(const std::string& text, const Target& target, bool single,
                  bool derivatives = false)
      : compiled(Must(CheckedProblem::Create({"k.mpc", text})), target), model(compiled.checked()) {
    model.UseKernels(Must(compiled.GetKernels(single, derivatives)));
  }

  void Begin(std::vector<double> state, Values values = {}) {
    state_ = std::move(state);
    previous_.assign(model.limits().size(), 0.25);
    Must(model.data().Check(values));
    model.Apply(std::move(values), {model.limits().begin(), model.limits().end()});
    model.Observe(state_, 3, 0, false);
    model.Begin({state_, previous_, 3, 0.125});
  }

  std::vector<Score> Evaluate(const std::vector<std::vector<double>>& plans) {
    const int stride = RoundUp(plans.size(), 16);
    AlignedVector<double> rows(plans[0].size() * stride), costs(stride), violations(stride);
    for (size_t i = 0; i < plans.size(); ++i) {
      for (size_t row = 0; row < plans[i].size(); ++row) rows[row * stride + i] = plans[i][row];
    }
    model.Evaluate({rows.data(), stride, static_cast<int>(plans.size())}, costs.data(),
                   violations.data());
    std::vector<Score> scores;
    for (size_t i = 0; i < plans.size(); ++i) scores.push_back({violations[i], costs[i]});
    return scores;
  }

  double PlainCost(const std::vector<double>& plan) {
    double cost = 0;
    for (const double term : model.Explain(plan).terms()) cost += term;
    return cost;
  }

  CompiledProblem compiled;
  CompiledModel model;

 private:
  std::vector<double> state_, previous_;
};

}  // namespace trmpc::testing
