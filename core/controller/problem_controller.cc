#include "core/controller/problem_controller.h"

#include <algorithm>
#include <cmath>

#include "core/base/status.h"

namespace trmpc {
namespace {

// Beyond these, neighbouring float32 numbers are 2 mm and 12 cm apart, if the unit is the metre.
constexpr double kCoarseInFloat32 = 1 << 14, kUselessInFloat32 = 1 << 20;

std::string Float32Complaint(const ModelShape& shape, std::span<const double> state,
                             double threshold) {
  const auto largest =
      std::ranges::max_element(state, {}, [](double value) { return std::abs(value); });
  if (std::abs(*largest) < threshold) return "";
  return fmt::format(
      "float32 cannot resolve state '{}' at {}: its numbers there are {:g} apart; use "
      "precision=float64, or coordinates with a nearer origin",
      shape.states[largest - state.begin()], *largest, std::ldexp(1, std::ilogb(*largest) - 23));
}

}  // namespace

ProblemController::ProblemController(std::shared_ptr<const CompiledProblem> compiled,
                                     std::shared_ptr<EngineResources> resources)
    : compiled_(std::move(compiled)),
      resources_(std::move(resources)),
      checked_(compiled_->checked()),
      model_(checked_),
      planner_(model_) {
  StepResult& result = planner_.result();
  result.terms.reserve(problem().terms.size());
  result.plan.state_times.reserve(problem().horizon + 1);
  result.plan.states.reserve((problem().horizon + 1) * problem().states.size());
}

absl::Status ProblemController::Configure(const Options& changes, Values values) {
  const ModelShape& shape = checked_.shape;
  Options given = MergeOptions(given_, changes);
  TRMPC_ASSIGN_OR_RETURN(Settings settings,
                         ResolveSettings(problem().options, given, changes, shape));
  checked_.AdaptToContacts(settings);
  const Options& options = settings.options;

  const int64_t rollouts = *options.iterations * (*options.samples + *options.buffer);
  const int64_t model_memory =
      (checked_.scratch_size + 2 * (shape.horizon + 1) * shape.states.size()) * sizeof(double);
  const Demand sampling{
      rollouts * shape.horizon * (checked_.most_operations + 1) +
          Search::SamplingWork(settings, shape),
      model_memory + Search::MemoryBound(settings, shape) + Scouts::MemoryBytes(shape)};
  // Refuse before compiling, where that is possible.
  TRMPC_RETURN_IF_ERROR(CheckWork(sampling.work));
  TRMPC_ASSIGN_OR_RETURN(std::vector<ControlLimits> limits, CheckValues(values, sampling.memory));
  TRMPC_ASSIGN_OR_RETURN(const CompiledProblem::Kernels kernels,
                         KernelsThatFit(options, sampling, values));
  const Demand demand = WithKernels(sampling, kernels, *options.refine);
  TRMPC_RETURN_IF_ERROR(CheckRoom(demand, values));
  TRMPC_ASSIGN_OR_RETURN(std::unique_ptr<Search> search,
                         Search::Create(settings, shape, resources_->lcd_cache));

  given_ = WithoutInapplicable(given, *options.update);
  model_.Apply(std::move(values), std::move(limits));
  model_.UseKernels(kernels);
  planner_.Configure(std::move(settings), std::move(search));
  fixed_memory_ = model_memory + CompiledModel::KernelMemory(kernels) + planner_.memory_bytes();
  work_per_step_ = demand.work;
  unrefined_ =
      kernels.why_no_derivatives.empty() ? "" : UnrefinedWarning(kernels.why_no_derivatives);
  planner_.result().warning.reserve(unrefined_.size());
  return absl::OkStatus();
}

// Without derivatives if refinement would pass a limit.
absl::StatusOr<CompiledProblem::Kernels> ProblemController::KernelsThatFit(
    const Options& options, const Demand& sampling, const Values& values) const {
  const ModelShape& shape = checked_.shape;
  const int64_t passes = *options.refine;
  absl::Status room;
  if (passes > 0 && checked_.CheckRefinable().ok()) {
    // The least that refinement can take is known without compiling.
    const Sparsity sparsest{.carried = static_cast<int>(shape.states.size())};
    room = CheckRoom({sampling.work + Refiner::WorkBound(shape, passes, 0),
                      sampling.memory + Refiner::MemoryBound(shape, sparsest)},
                     values);
  }
  TRMPC_ASSIGN_OR_RETURN(
      CompiledProblem::Kernels kernels,
      compiled_->GetKernels(options.precision == "float32", passes > 0 && room.ok()));
  if (kernels.derivatives != nullptr)
    room = CheckRoom(WithKernels(sampling, kernels, passes), values);
  if (!room.ok()) {
    kernels.derivatives = nullptr;
    kernels.why_no_derivatives = "with it " + std::string(room.message());
  }
  return kernels;
}

ProblemController::Demand ProblemController::WithKernels(Demand demand,
                                                         const CompiledProblem::Kernels& kernels,
                                                         int64_t passes) const {
  const ModelShape& shape = checked_.shape;
  demand.work += int64_t{kMaxLanes} * shape.horizon * kernels.rollout->layout().step_operations();
  demand.memory += CompiledModel::KernelMemory(kernels);
  if (kernels.derivatives == nullptr) return demand;
  demand.work += Refiner::WorkBound(shape, passes, kernels.derivatives->operations());
  demand.memory += Refiner::MemoryBound(shape, kernels.derivatives->sparsity());
  return demand;
}

absl::Status ProblemController::CheckRoom(const Demand& demand, const Values& values) const {
  TRMPC_RETURN_IF_ERROR(CheckWork(demand.work));
  return CheckMemory(values, demand.memory);
}

absl::Status ProblemController::CheckWork(int64_t work) const {
  const int64_t limit = resources_->options.max_work_per_step;
  if (work <= limit) return absl::OkStatus();
  return TooLarge(
      "a step would take {:.3g} operations, and the limit is {:.3g}; use fewer samples or "
      "iterations, or a shorter horizon",
      static_cast<double>(work), static_cast<double>(limit));
}

absl::Status ProblemController::CheckMemory(const Values& values, int64_t fixed_memory) const {
  const int64_t memory = fixed_memory + model_.data().MemoryWith(values);
  const int64_t limit = resources_->options.max_memory_bytes;
  if (memory <= limit) return absl::OkStatus();
  return TooLarge(
      "the session would need {:.1f} MiB of memory, and the limit is {:.1f} MiB; use fewer "
      "samples, a shorter horizon or smaller maps",
      memory / 0x1p20, limit / 0x1p20);
}

absl::StatusOr<std::vector<ControlLimits>> ProblemController::CheckValues(
    const Values& values, int64_t fixed_memory) const {
  const LiveData& data = model_.data();
  TRMPC_RETURN_IF_ERROR(data.Check(values));
  TRMPC_RETURN_IF_ERROR(CheckMemory(values, fixed_memory));
  std::vector limits(model_.limits().begin(), model_.limits().end());
  if (!values.params.empty()) {
    const std::vector<double> changed = data.WithParams(values);
    TRMPC_RETURN_IF_ERROR(checked_.CheckRules(changed.data()));
    limits = checked_.LimitsAt(changed.data());
  }
  TRMPC_RETURN_IF_ERROR(CheckLimits(checked_.shape, limits));
  return limits;
}

absl::Status ProblemController::Update(Values values) {
  if (values.empty()) return absl::OkStatus();
  TRMPC_ASSIGN_OR_RETURN(std::vector<ControlLimits> limits, CheckValues(values, fixed_memory_));
  model_.Apply(std::move(values), std::move(limits));
  return absl::OkStatus();
}

absl::Status ProblemController::Check(const StepInput& input, const Values& values) const {
  TRMPC_RETURN_IF_ERROR(planner_.Check(input));
  TRMPC_RETURN_IF_ERROR(checked_.CheckQuaternions(input.state));
  TRMPC_RETURN_IF_ERROR(model_.data().CheckComplete(values, checked_.needed_paths));
  if (options().precision != "float32") return absl::OkStatus();
  const std::string complaint = Float32Complaint(checked_.shape, input.state, kUselessInFloat32);
  return complaint.empty() ? absl::OkStatus() : absl::InvalidArgumentError(complaint);
}

absl::StatusOr<const StepResult*> ProblemController::Step(const StepInput& input, Values values) {
  TRMPC_RETURN_IF_ERROR(Check(input, values));
  TRMPC_RETURN_IF_ERROR(Update(std::move(values)));

  const Clock::Tick tick = planner_.BeginStep(input);
  model_.Observe(input.state, planner_.clock().time(), tick.elapsed, tick.restarted);
  StepResult& result = planner_.FinishStep(input, tick);
  AddInsight(input, result);
  return &result;
}

void ProblemController::AddInsight(const StepInput& input, StepResult& result) {
  result.warning.clear();
  if (options().precision == "float32")
    result.warning += Float32Complaint(checked_.shape, input.state, kCoarseInFloat32);
  if (result.warning.empty()) result.warning = unrefined_;
  result.violated.clear();
  result.terms.clear();
  result.plan.states.clear();
  result.plan.state_times.clear();
  const bool infeasible = result.status == StepStatus::kInfeasible;
  if (!input.want_plan && !input.want_terms && !infeasible) return;

  const Replay& replay = model_.Explain(planner_.plan());
  if (infeasible) {
    result.violated = replay.MostViolated();
    result.reason = fmt::format(
        "no plan that was tried meets require '{}'; this one breaks it least", result.violated);
  }
  if (input.want_terms) result.terms.assign(replay.terms().begin(), replay.terms().end());
  if (!input.want_plan) return;
  result.plan.states.assign(replay.states().begin(), replay.states().end());
  for (int step = 0; step <= problem().horizon; ++step) {
    result.plan.state_times.push_back(result.time + planner_.start().ahead + step * problem().dt);
  }
}

void ProblemController::Exchange(Archive& archive) {
  model_.Exchange(archive);
  planner_.Exchange(archive);
}

Snapshot ProblemController::Save() const {
  Snapshot snapshot{checked_.source, given_, model_.data().Export(), {Archive::kVersion}};
  Archive archive(snapshot.memory);
  const_cast<ProblemController*>(this)->Exchange(archive);  // Saving writes nothing to it.
  snapshot.start_time = planner_.clock().origin();
  snapshot.reference_times = model_.data().ReferenceTimes(planner_.clock().stamp());
  return snapshot;
}

absl::Status ProblemController::Restore(std::span<const uint64_t> memory) {
  const uint64_t version = memory.empty() ? Archive::kVersion : memory[0];
  if (version < 1 || version > Archive::kVersion) {
    return Invalid(
        "the saved solver memory has version {}, and this trmpc reads up to version {}; upgrade it",
        version, Archive::kVersion);
  }
  Archive archive(memory.subspan(memory.empty() ? 0 : 1), version);
  Exchange(archive);
  return archive.finished()
             ? absl::OkStatus()
             : Invalid("the saved solver memory is damaged, or is not of this problem");
}

}  // namespace trmpc
