// Controllers of one size borrow the same scratch memory, and must never notice.
#include <cmath>

#include "tests/core/controller/presets.h"
#include "tests/support/robots.h"
#include "trmpc/solver.h"

namespace trmpc::testing {
namespace {

// Runs `interruption` wherever a step may wait for other threads.
class InterruptedExecutor : public Executor {
 public:
  explicit InterruptedExecutor(std::function<void()> interruption)
      : interruption_(std::move(interruption)) {}

  void ForEach(int count, absl::FunctionRef<void(int)> task) override {
    for (int i = 0; i < count; ++i) {
      task(i);
      interruption_();
    }
  }

 private:
  std::function<void()> interruption_;
};

// Every control and cost of a short closed loop.
std::vector<double> RunBeside(const std::string& text, const std::vector<std::string>& settings,
                              const std::function<void()>& neighbour) {
  Loop loop(text, settings);
  InterruptedExecutor executor(neighbour);
  std::vector<double> numbers;
  for (int step = 0; step < 25; ++step) {
    neighbour();
    const StepResult& result = *Must(loop.controller->Step(
        {.state = loop.plant->state(), .want_controls = true, .executor = &executor},
        loop.plant->TakeValues()));
    numbers.insert(numbers.end(), result.plan.controls.begin(), result.plan.controls.end());
    numbers.push_back(result.cost);
    Must(loop.plant->Apply(result.control));
  }
  return numbers;
}

TEST_P(EitherPreset, AWildNeighbourChangesNoBitAlsoFromInsideAStep) {
  const std::string text = Edit(Builtin("cartpole"), "control force in [-20, 20]",
                                "param most = 20\ncontrol force in [-most, most]") +
                           "require near: abs(x) < 0.6";
  for (const char* option : {"buffer=3", "samples=127", "sampler=sobol", "update=cem"}) {
    const std::vector<double> alone = RunBeside(text, {GetParam(), option}, [] {});
    const auto wild = Open(text, {GetParam(), option, "seed=5"});
    int turn = 0;
    const auto neighbour = [&] {
      const double size = std::array{0.3, 1e3, 1e29, 3.0, 1e9}[turn % 5];
      StepAt(*wild, {size, -size, 3, size},
             Param(turn % 2 ? "most" : "half_length", {turn % 7 == 0 ? 0 : size}));
      ++turn;
    };
    EXPECT_EQ(RunBeside(text, {GetParam(), option}, neighbour), alone) << option;
  }
}

// Notes the largest control in any column, padding included.
class WatchfulModel : public Model {
 public:
  explicit WatchfulModel(double bound) : limits_{-bound, bound} {}

  const ModelShape& shape() const override { return shape_; }
  std::span<const ControlLimits> limits() const override { return {&limits_, 1}; }
  void Begin(const Moment&) override {}
  void Evaluate(const Batch& batch, double* costs, double*) const override {
    for (int i = 0; i < batch.stride; ++i) costs[i] = -batch.controls[i];
    for (int i = 0; i < batch.stride * shape_.horizon; ++i)
      largest = std::max(largest, std::abs(batch.controls[i]));
  }

  mutable double largest = 0;

 private:
  ModelShape shape_{{"x"}, {"u"}, 5, 0.1};
  ControlLimits limits_;
};

TEST_P(EitherPreset, AModelSeesNoPlanOfAnotherRobot) {
  for (const char* samples : {"samples=16", "samples=127", "samples=256"}) {
    WatchfulModel tame(1), wild(1e4);
    const auto first = Must(Solver::Create(wild, Set({GetParam(), samples, "sampler=random"}))),
               second = Must(Solver::Create(tame, Set({GetParam(), samples, "sampler=random"})));
    for (int step = 0; step < 3; ++step) {
      for (Solver* solver : {first.get(), second.get()})
        Must(solver->Step({.state = std::vector{0.0}}));
    }
    EXPECT_GT(wild.largest, 1e3);
    EXPECT_LE(tame.largest, 1) << samples;
  }
}

}  // namespace
}  // namespace trmpc::testing
