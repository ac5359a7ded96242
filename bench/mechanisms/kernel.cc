// A problem's rollout kernel behind a C interface, so that Python can time it beside MuJoCo.
#include <iostream>
#include <memory>

#include "core/controller/compiled_model.h"

namespace trmpc::bench {

struct Kernel {
  Kernel(std::shared_ptr<const CheckedProblem> problem, const Target& target)
      : compiled(std::move(problem), target), model(compiled.checked()) {}

  CompiledProblem compiled;
  CompiledModel model;
};

// Null after an error, which is printed.
extern "C" Kernel* OpenKernel(const char* text, const char* cpu, bool single) {
  const auto fail = [](const absl::Status& status) {
    std::cerr << status.message() << "\n";
    return nullptr;
  };
  const auto problem = CheckedProblem::Create({"robot", text});
  if (!problem.ok()) return fail(problem.status());
  const absl::StatusOr<Target> target = FindTarget(cpu);
  if (!target.ok()) return fail(target.status());
  auto kernel = std::make_unique<Kernel>(*problem, *target);
  const auto kernels = kernel->compiled.GetKernels(single, /*with_derivatives=*/false);
  if (!kernels.ok()) return fail(kernels.status());
  kernel->model.UseKernels(*kernels);
  return kernel.release();
}

// `controls` is [control][step][sample], and `samples` a multiple of 16.
extern "C" void RunKernel(Kernel* kernel, const double* state, const double* controls, int samples,
                          double* costs) {
  const ModelShape& shape = kernel->model.shape();
  const std::vector<double> previous(shape.controls.size());
  std::vector<double> violations(samples);
  kernel->model.Begin({{state, shape.states.size()}, previous});
  kernel->model.Evaluate({controls, samples, samples}, costs, violations.data());
}

extern "C" void CloseKernel(Kernel* kernel) { delete kernel; }

}  // namespace trmpc::bench
