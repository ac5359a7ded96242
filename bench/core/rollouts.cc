// One step's rollouts alone: generated, and written by hand.
#include <numeric>

#include "bench/core/hand_written.h"
#include "bench/core/tasks.h"
#include "core/controller/compiled_model.h"

namespace trmpc::bench {
namespace {

using Contender = void (*)(const Task&, const Batch&, double* costs);
constexpr int kStride = 128;

// Times `contender`, or without one the generated kernel. Fails unless they give the same costs.
void Rollouts(benchmark::State& state, Task (*make)(), Contender contender) {
  const Task task = make();
  const CompiledProblem compiled(Checked(CheckedProblem::Create(task.source)),
                                 Checked(FindTarget(cpu)));
  CompiledModel model(compiled.checked());
  model.UseKernels(Checked(compiled.GetKernels(false, false)));
  model.Apply(task.values, {model.limits().begin(), model.limits().end()});
  const std::vector<double> previous(model.limits().size());
  model.Begin({task.state, previous});

  const int rows = model.shape().horizon * static_cast<int>(previous.size());
  AlignedVector<double> controls, costs(kStride), generated(kStride), violations(kStride);
  for (int i = 0; i < rows * kStride; ++i)
    controls.push_back(TestControl(i / kStride, i % kStride));
  const Batch batch{controls.data(), kStride, std::min(task.samples, kStride)};
  for (auto _ : state) {
    for (int done = 0; done < task.samples * task.batches; done += batch.count) {
      contender == nullptr ? model.Evaluate(batch, costs.data(), violations.data())
                           : contender(task, batch, costs.data());
      benchmark::ClobberMemory();
    }
  }
  model.Evaluate(batch, generated.data(), violations.data());
  for (int i = 0; i < batch.count; ++i) {
    if (!(std::abs(costs[i] - generated[i]) <= 1e-9 * generated[i]))
      return state.SkipWithError("the costs differ");
  }
  state.counters["cost_of_100"] = std::accumulate(costs.begin(), costs.begin() + 100, 0.0);
}

BENCHMARK_CAPTURE(Rollouts, cartpole_generated, CartPole, nullptr);
BENCHMARK_CAPTURE(Rollouts, cartpole_hand_written, CartPole,
                  [](const Task& task, const Batch& batch, double* costs) {
                    SimdCartPole(task.state, batch, costs);
                  });
BENCHMARK_CAPTURE(Rollouts, cartpole_scalar, CartPole,
                  [](const Task& task, const Batch& batch, double* costs) {
                    ScalarCartPole(task.state, batch, costs);
                  });
BENCHMARK_CAPTURE(Rollouts, rover_generated, Rover, nullptr);
BENCHMARK_CAPTURE(Rollouts, rover_hand_written, Rover,
                  [](const Task& task, const Batch& batch, double* costs) {
                    SimdRover(task.state, task.values.maps.begin()->second, batch, costs);
                  });

}  // namespace
}  // namespace trmpc::bench
