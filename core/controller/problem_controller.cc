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
      planner_(model_),
      watch_(checked_) {
  StepResult& result = planner_.result();
  result.terms.reserve(problem().terms.size());
  result.plan.state_times.reserve(problem().horizon + 1);
  result.plan.states.reserve((problem().horizon + 1) * problem().states.size());
}

absl::Status ProblemController::Configure(const Options& changes, Values values) {
  const ModelShape& shape = checked_.shape;
  Options given = MergeOptions(given_, changes);
  TRMPC_ASSIGN_OR_RETURN(Settings settings, ResolveSettings(problem().options, given, changes,
                                                            shape, checked_.traits));
  const Options& options = settings.options;

  const int64_t draws = options.draws.value_or(1);
  const int64_t rollouts = *options.iterations * (*options.samples + *options.buffer) * draws;
  const int64_t model_memory =
      (checked_.scratch_size + 2 * (shape.horizon + 1) * shape.states.size()) * sizeof(double);
  const Demand sampling{
      rollouts * shape.horizon * (checked_.most_operations + 1) +
          Search::SamplingWork(settings, shape),
      model_memory + Search::MemoryBound(settings, shape) + Scouts::MemoryBytes(shape)};
  // Refuse before compiling, where that is possible.
  TRMPC_RETURN_IF_ERROR(CheckWork(sampling.work));
  TRMPC_ASSIGN_OR_RETURN(std::vector<ControlLimits> limits, CheckValues(values, sampling.memory));
  TRMPC_ASSIGN_OR_RETURN(CompiledProblem::Kernels kernels,
                         KernelsThatFit(options, sampling, values));
  const Demand demand = WithKernels(sampling, kernels, options);
  TRMPC_RETURN_IF_ERROR(CheckRoom(demand, values));
  TRMPC_ASSIGN_OR_RETURN(std::unique_ptr<Search> search,
                         Search::Create(settings, shape, resources_->lcd_cache));

  given_ = WithoutInapplicable(given, *options.update);
  if (kernels.transition != nullptr && learner_ == nullptr)
    learner_ = std::make_unique<Learner>(checked_, *kernels.transition, model_.data());
  model_.UseKernels(kernels);
  model_.UseDraws(static_cast<int>(draws), options.worst_share.value_or(1));
  feedback_.reset();
  Apply(std::move(values), std::move(limits));
  fixed_memory_ = model_memory + MemoryBeside(kernels, options);
  planner_.Configure(std::move(settings), std::move(search));
  fixed_memory_ += planner_.memory_bytes();
  // Limits go by the worst case, in which every contact closes. That is far from a usual step.
  work_per_step_ = demand.work -
                   rollouts * shape.horizon * (checked_.most_operations - checked_.info.operations);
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
    room = CheckRoom(WithKernels(sampling, kernels, options), values);
  if (!room.ok()) {
    kernels.derivatives = nullptr;
    kernels.why_no_derivatives = "with it " + std::string(room.message());
  }
  return kernels;
}

ProblemController::Demand ProblemController::WithKernels(Demand demand,
                                                         const CompiledProblem::Kernels& kernels,
                                                         const Options& options) const {
  const ModelShape& shape = checked_.shape;
  demand.work += (kMaxLanes + options.draws.value_or(1) - 1) * shape.horizon *
                 kernels.rollout->layout().step_operations();
  demand.memory += MemoryBeside(kernels, options);
  if (kernels.transition != nullptr)
    demand.work += estimation::Estimator::Work(checked_.system, checked_.info.operations);
  if (kernels.derivatives == nullptr) return demand;
  demand.work += Refiner::WorkBound(shape, *options.refine, kernels.derivatives->operations());
  demand.memory += Refiner::MemoryBound(shape, kernels.derivatives->sparsity());
  return demand;
}

int64_t ProblemController::MemoryBeside(const CompiledProblem::Kernels& kernels,
                                        const Options& options) const {
  int64_t memory = CompiledModel::KernelMemory(kernels);
  if (kernels.transition != nullptr) memory += Learner::MemoryBytes(checked_, *kernels.transition);
  if (options.draws > 1)
    memory += Hedge::MemoryBytes(checked_.problem, kernels.rollout->layout(), *options.draws);
  return memory;
}

absl::Status ProblemController::PrepareGains() {
  if (feedback_ != nullptr) return absl::OkStatus();
  CompiledProblem::Kernels kernels = model_.kernels();
  const bool lacks_derivatives = kernels.derivatives == nullptr;
  if (lacks_derivatives) {
    const absl::StatusOr<const DerivativeKernel*> derivatives = compiled_->GetDerivatives();
    if (!derivatives.ok())
      return TooLarge("a plan cannot have gains, because {}",
                      std::string(derivatives.status().message()));
    kernels.derivatives = *derivatives;
  }
  const int64_t memory =
      fixed_memory_ + Gains::MemoryBound(checked_.shape, kernels.derivatives->sparsity()) +
      CompiledModel::KernelMemory(kernels) - CompiledModel::KernelMemory(model_.kernels());
  TRMPC_RETURN_IF_ERROR(CheckMemory({}, memory));
  if (lacks_derivatives) model_.UseKernels(kernels);
  feedback_ = std::make_unique<PlanFeedback>(checked_, model_);
  fixed_memory_ = memory;
  return absl::OkStatus();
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
  TRMPC_RETURN_IF_ERROR(Learner::Check(checked_.problem, values));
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
  Apply(std::move(values), std::move(limits));
  return absl::OkStatus();
}

void ProblemController::Apply(Values values, std::vector<ControlLimits> limits) {
  if (learner_ != nullptr) learner_->Adopt(values);
  model_.Apply(std::move(values), std::move(limits));
}

absl::Status ProblemController::Check(const StepInput& input, const Values& values) const {
  TRMPC_RETURN_IF_ERROR(planner_.Check(input));
  TRMPC_RETURN_IF_ERROR(checked_.CheckQuaternions(input.state));
  TRMPC_RETURN_IF_ERROR(Learner::Check(checked_.problem, input));
  TRMPC_RETURN_IF_ERROR(model_.data().CheckComplete(values, checked_.needed_paths));
  if (options().precision != "float32") return absl::OkStatus();
  const std::string complaint = Float32Complaint(checked_.shape, input.state, kUselessInFloat32);
  return complaint.empty() ? absl::OkStatus() : absl::InvalidArgumentError(complaint);
}

absl::StatusOr<const StepResult*> ProblemController::Step(const StepInput& input, Values values) {
  TRMPC_RETURN_IF_ERROR(Check(input, values));
  std::vector<ControlLimits> limits;
  if (!values.empty()) {
    TRMPC_ASSIGN_OR_RETURN(limits, CheckValues(values, fixed_memory_));
  }
  if (input.want_gains) TRMPC_RETURN_IF_ERROR(PrepareGains());

  // The state has come about under the old values.
  const Clock::Tick tick = Observe(input);
  if (!values.empty()) Apply(std::move(values), std::move(limits));
  if (learner_ != nullptr) model_.SetEstimates(learner_->params(), learner_->estimator());
  const std::span<const double> state = learner_ != nullptr ? learner_->state() : input.state;
  watch_.Remember(input.state, state);
  model_.Observe(state, planner_.clock().time(), tick.elapsed, tick.restarted);
  StepResult& result = planner_.FinishStep(input, state, tick);
  AddInsight(input, result);
  return &result;
}

Clock::Tick ProblemController::Observe(const StepInput& input) {
  const double dt = problem().dt;
  const bool overruled = !input.applied_control.empty() &&
                         !std::ranges::equal(input.applied_control, planner_.history().last());
  const Clock::Tick tick = planner_.BeginStep(input);
  const PastStep past{planner_.history(), dt, planner_.clock().time() - tick.elapsed, tick.elapsed};
  // One command cannot tell what a robot did on its own for several ticks.
  const bool commands_known = !overruled || tick.elapsed < 1.5 * dt;
  if (!tick.restarted && commands_known) watch_.Compare(input.state, past, model_);
  if (learner_ == nullptr) return tick;
  if (tick.restarted) {
    learner_->Restart(input, std::ranges::max(model_.limits(), {}, &ControlLimits::delay).delay);
  } else {
    learner_->Observe(input, past, commands_known, model_.observed_trackers());
  }
  learner_->Adopt(input.estimates);
  return tick;
}

void ProblemController::AddInsight(const StepInput& input, StepResult& result) {
  result.warning.clear();
  if (options().precision == "float32")
    result.warning += Float32Complaint(checked_.shape, input.state, kCoarseInFloat32);
  if (result.warning.empty()) result.warning = unrefined_;
  watch_.Report(result);
  if (learner_ != nullptr) learner_->Report(result);
  result.violated.clear();
  result.terms.clear();
  Plan& plan = result.plan;
  for (auto* numbers : {&plan.states, &plan.state_times, &plan.gains, &plan.expected_states})
    numbers->clear();
  if (!input.want_gains) plan.limits.clear();
  const bool infeasible = result.status == StepStatus::kInfeasible;
  const bool wants_states = input.want_plan || input.want_gains;
  if (!wants_states && !input.want_terms && !infeasible) return;

  const Replay& replay = model_.Explain(planner_.plan());
  if (input.want_terms) result.terms.assign(replay.terms().begin(), replay.terms().end());
  if (wants_states) planner_.AddStates(replay.states(), plan);
  if (input.want_gains) feedback_->Report(planner_, result);
  if (!infeasible) return;
  result.violated = model_.MostViolated(planner_.plan());
  result.reason =
      fmt::format("no plan that was tried meets require '{}'{}; this one breaks it least",
                  result.violated, options().draws > 1 ? " in every draw of the params" : "");
}

void ProblemController::Exchange(Archive& archive) {
  model_.Exchange(archive);
  planner_.Exchange(archive);
  watch_.Exchange(archive);
  if (learner_ != nullptr) learner_->Exchange(archive);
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
