#include "clients/cpp/convert.h"

#include <fmt/ranges.h>

#include "proto/option_text.h"

namespace trmpc::client {
namespace {

template <typename Field>
std::vector<typename Field::value_type> ToVector(const Field& field) {
  return {field.begin(), field.end()};
}

std::vector<ArrayInfo> ArraysFromWire(
    const google::protobuf::RepeatedPtrField<v1::ArrayInfo>& all) {
  std::vector<ArrayInfo> arrays;
  for (const v1::ArrayInfo& one : all) {
    arrays.push_back({one.name(), ToVector(one.shape()), one.varying_rows(), ToVector(one.values()),
                      ToVector(one.lower()), ToVector(one.upper())});
  }
  return arrays;
}

}  // namespace

void ToWire(const Problem& problem, v1::Problem& out) {
  out.set_name(problem.name);
  problem.builtin ? out.set_builtin(problem.name) : out.set_file_contents(problem.text);
}

absl::Status ToWire(const Options& options, v1::Options& out) {
  for (const auto& [name, value] : options) {
    const std::string text =
        std::visit([](const auto& held) { return fmt::format("{}", held); }, value);
    if (absl::Status status = wire::OptionFromText(name, text, out); !status.ok()) return status;
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::ControlRequest> ToWire(std::span<const double> state, StepOptions options) {
  v1::ControlRequest request;
  v1::StepRequest& step = *request.mutable_step();
  step.mutable_state()->Assign(state.begin(), state.end());
  if (options.time) step.set_time(*options.time);
  step.set_time_budget(options.time_budget);
  if (absl::Status status = AddChanges(options.values, options.options, step); !status.ok()) {
    return status;
  }
  step.mutable_applied_control()->Assign(options.applied_control.begin(),
                                         options.applied_control.end());
  step.mutable_warm_start()->Assign(options.warm_start.begin(), options.warm_start.end());
  step.set_reset(options.reset);
  step.set_want_plan(options.want_plan);
  step.set_want_terms(options.want_terms);
  step.set_want_diagnostics(options.want_diagnostics);
  step.set_want_gains(options.want_gains);
  return request;
}

OptionTexts FromWire(const v1::Options& options) {
  const auto texts = wire::OptionsToText(options);
  return {texts.begin(), texts.end()};
}

ProblemInfo FromWire(const v1::ProblemInfo& info) {
  std::vector<ControlInfo> controls;
  for (const v1::ControlInfo& control : info.controls()) {
    controls.push_back({control.name(),
                        control.lower(),
                        control.upper(),
                        control.rate_lower(),
                        control.rate_upper(),
                        control.delay(),
                        {control.levels().begin(), control.levels().end()}});
  }
  return {.name = info.name(),
          .dt = info.dt(),
          .horizon = info.horizon(),
          .states = ToVector(info.states()),
          .controls = std::move(controls),
          .params = ArraysFromWire(info.params()),
          .references = ArraysFromWire(info.references()),
          .maps = ToVector(info.maps()),
          .paths = ToVector(info.paths()),
          .terms = ToVector(info.terms()),
          .requirements = ToVector(info.requirements()),
          .options = FromWire(info.options()),
          .warnings = ToVector(info.warnings()),
          .operations = info.operations(),
          .estimated = ToVector(info.estimated()),
          .angles = ToVector(info.angles()),
          .quaternions = ToVector(info.quaternions())};
}

Reply FromWire(const v1::StepResponse& step) {
  const v1::Plan& plan = step.plan();
  Reply reply = {
      .control = ToVector(step.control()),
      .status = static_cast<StepStatus>(step.status()),
      .cost = step.cost(),
      .time = step.time(),
      .solve_time = step.solve_time(),
      .queue_time = step.queue_time(),
      .reason = step.reason(),
      .violated = step.violated(),
      .warning = step.warning(),
      .plan = {ToVector(plan.times()), ToVector(plan.controls()), ToVector(plan.state_times()),
               ToVector(plan.states()), ToVector(plan.gains()), ToVector(plan.expected_states())},
      .terms = ToVector(step.terms()),
      .filtered_state = ToVector(step.filtered_state()),
      .state_deviations = ToVector(step.state_deviations()),
      .mismatch = step.mismatch()};
  for (const v1::Estimate& one : step.estimates())
    reply.estimates[one.name()] = {ToVector(one.values()), ToVector(one.deviations())};
  for (const v1::Iteration& one : step.iterations()) {
    reply.iterations.push_back({one.eta(), one.alpha(), one.kl(), one.entropy(),
                                one.effective_samples(), one.best_cost(),
                                one.entropy_out_of_reach()});
  }
  return reply;
}

SessionInfo FromWire(const v1::SessionInfo& info) {
  return {info.id(),         info.label(),       info.problem(), info.attached(),
          info.age(),        info.idle_time(),   info.steps(),   info.missed_deadlines(),
          info.solve_time(), info.memory_bytes()};
}

absl::Status FromWire(const v1::Error& error) {
  const auto code = static_cast<absl::StatusCode>(error.code());
  return {code == absl::StatusCode::kOk ? absl::StatusCode::kUnknown : code, error.message()};
}

std::string_view StatusName(StepStatus status) {
  constexpr std::string_view kPrefix = "STATUS_";
  const std::string_view name = v1::Status_Name(static_cast<v1::Status>(status));
  return name.starts_with(kPrefix) ? name.substr(kPrefix.size()) : "UNKNOWN";
}

}  // namespace trmpc::client
