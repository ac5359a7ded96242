#include "server/wire/convert.h"

#include "core/base/spelling.h"
#include "core/base/status.h"
#include "proto/option_text.h"

namespace trmpc::server {
namespace {

constexpr size_t kLongestProblemName = 1024;

template <typename From, typename To>
void CopyAll(const From& from, To* to) {
  to->Assign(from.begin(), from.end());
}

template <typename T>
std::span<const T> View(const google::protobuf::RepeatedField<T>& field) {
  return {field.data(), static_cast<size_t>(field.size())};
}

void ArraysToWire(const std::vector<ArrayInfo>& arrays,
                  google::protobuf::RepeatedPtrField<v1::ArrayInfo>& out) {
  for (const ArrayInfo& array : arrays) {
    v1::ArrayInfo& entry = *out.Add();
    entry.set_name(array.name);
    CopyAll(array.shape, entry.mutable_shape());
    entry.set_varying_rows(array.varying_rows);
    CopyAll(array.values, entry.mutable_values());
    CopyAll(array.lower, entry.mutable_lower());
    CopyAll(array.upper, entry.mutable_upper());
  }
}

void ControlsToWire(const std::vector<ControlInfo>& controls,
                    google::protobuf::RepeatedPtrField<v1::ControlInfo>& out) {
  for (const ControlInfo& control : controls) {
    v1::ControlInfo& entry = *out.Add();
    entry.set_name(control.name);
    entry.set_lower(control.lower);
    entry.set_upper(control.upper);
    entry.set_rate_lower(control.rate_lower);
    entry.set_rate_upper(control.rate_upper);
    entry.set_delay(control.delay);
    CopyAll(control.levels, entry.mutable_levels());
  }
}

v1::Status StatusToWire(StepStatus status) {
  switch (status) {
    case StepStatus::kOk:
      return v1::STATUS_OK;
    case StepStatus::kCutShort:
      return v1::STATUS_CUT_SHORT;
    case StepStatus::kInfeasible:
      return v1::STATUS_INFEASIBLE;
    case StepStatus::kFallback:
      break;
  }
  return v1::STATUS_FALLBACK;
}

}  // namespace

absl::StatusOr<ProblemSource> FromWire(const v1::Problem& problem) {
  // Measured as escaped, since that is what a checkpoint brings back.
  const std::string name = Printable(problem.name().substr(0, kLongestProblemName + 1));
  if (name.size() > kLongestProblemName) {
    return Invalid("a problem's name may have at most {} bytes", kLongestProblemName);
  }
  const auto name_or = [&](const std::string& other) { return name.empty() ? other : name; };
  if (problem.has_source()) return ProblemSource{name_or("problem"), problem.source()};
  if (problem.has_file_contents())
    return ProblemSource{name_or("problem"), problem.file_contents()};
  if (!problem.has_builtin()) return Invalid("a problem needs builtin, source or file_contents");
  std::vector<std::string> names;
  for (const ProblemSource& builtin : BuiltinProblems()) {
    if (builtin.name == problem.builtin())
      return ProblemSource{name_or(builtin.name), builtin.text};
    names.push_back(builtin.name);
  }
  return Invalid("unknown built-in problem {}{}", Quote(problem.builtin()),
                 SuggestOrList(problem.builtin(), names));
}

absl::StatusOr<Options> FromWire(const v1::Options& options) {
  // Far above any problem's controls; it keeps a huge list from being spelled out as text.
  constexpr size_t kMostBytes = 1 << 16;
  if (options.ByteSizeLong() > kMostBytes) {
    return TooLarge("the options take over {} bytes", kMostBytes);
  }
  Options converted;
  for (const auto& [name, text] : wire::OptionsToText(options)) {
    TRMPC_RETURN_IF_ERROR(SetOption(converted, name, text));
  }
  return converted;
}

StepInput FromWire(const v1::StepRequest& step) {
  StepInput input;
  input.state = View(step.state());
  if (step.has_time()) input.time = step.time();
  input.applied_control = View(step.applied_control());
  input.warm_start = View(step.warm_start());
  input.reset = step.reset();
  if (step.has_start_time()) input.start_time = step.start_time();
  input.want_controls = step.want_controls();
  input.want_plan = step.want_plan();
  input.want_terms = step.want_terms();
  input.want_diagnostics = step.want_diagnostics();
  input.want_gains = step.want_gains();
  for (const v1::Estimate& estimate : step.estimates()) {
    input.estimates.push_back({estimate.name(),
                               {estimate.values().begin(), estimate.values().end()},
                               {estimate.deviations().begin(), estimate.deviations().end()}});
  }
  input.state_guess = View(step.state_guess());
  return input;
}

void ToWire(const Options& options, v1::Options& out) {
  // A test holds every option of the core to a field of the message.
  for (const auto& [name, text] : ListOptions(options)) {
    wire::OptionFromText(name, text, out).IgnoreError();
  }
}

void ToWire(const ProblemInfo& info, v1::ProblemInfo& out) {
  out.set_name(info.name);
  out.set_dt(info.dt);
  out.set_horizon(info.horizon);
  CopyAll(info.states, out.mutable_states());
  ControlsToWire(info.controls, *out.mutable_controls());
  ArraysToWire(info.params, *out.mutable_params());
  ArraysToWire(info.references, *out.mutable_references());
  CopyAll(info.maps, out.mutable_maps());
  CopyAll(info.paths, out.mutable_paths());
  CopyAll(info.terms, out.mutable_terms());
  CopyAll(info.requirements, out.mutable_requirements());
  ToWire(info.options, *out.mutable_options());
  CopyAll(info.warnings, out.mutable_warnings());
  out.set_operations(info.operations);
  CopyAll(info.estimated, out.mutable_estimated());
  CopyAll(info.angles, out.mutable_angles());
  CopyAll(info.quaternions, out.mutable_quaternions());
}

void ToWire(const Plan& plan, v1::Plan& out) {
  CopyAll(plan.times, out.mutable_times());
  CopyAll(plan.controls, out.mutable_controls());
  CopyAll(plan.state_times, out.mutable_state_times());
  CopyAll(plan.states, out.mutable_states());
  CopyAll(plan.gains, out.mutable_gains());
  CopyAll(plan.expected_states, out.mutable_expected_states());
  ControlsToWire(plan.limits, *out.mutable_limits());
}

void ToWire(const StepResult& result, v1::StepResponse& out) {
  CopyAll(result.control, out.mutable_control());
  out.set_status(StatusToWire(result.status));
  out.set_cost(result.cost);
  out.set_time(result.time);
  if (!result.reason.empty()) out.set_reason(result.reason);
  if (!result.violated.empty()) out.set_violated(result.violated);
  if (!result.warning.empty()) out.set_warning(result.warning);
  if (!result.plan.times.empty()) ToWire(result.plan, *out.mutable_plan());
  for (const Estimate& estimate : result.estimates) {
    v1::Estimate& entry = *out.add_estimates();
    entry.set_name(estimate.name);
    CopyAll(estimate.values, entry.mutable_values());
    CopyAll(estimate.deviations, entry.mutable_deviations());
  }
  CopyAll(result.filtered_state, out.mutable_filtered_state());
  CopyAll(result.state_deviations, out.mutable_state_deviations());
  if (!result.mismatch.empty()) out.set_mismatch(result.mismatch);
  CopyAll(result.terms, out.mutable_terms());
  for (const IterationDiagnostics& iteration : result.iterations) {
    v1::Iteration& entry = *out.add_iterations();
    entry.set_eta(iteration.eta);
    entry.set_alpha(iteration.alpha);
    entry.set_kl(iteration.kl);
    entry.set_entropy(iteration.entropy);
    entry.set_effective_samples(iteration.effective_samples);
    entry.set_best_cost(iteration.best_cost);
    entry.set_entropy_out_of_reach(iteration.entropy_out_of_reach);
  }
}

}  // namespace trmpc::server
