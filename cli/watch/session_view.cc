#include "cli/watch/session_view.h"

#include <absl/strings/strip.h>

#include "cli/simulation/learnt.h"
#include "cli/simulation/recording.h"
#include "cli/simulation/scene_items.h"
#include "clients/cpp/convert.h"
#include "core/base/limits.h"
#include "core/base/status.h"
#include "core/controller/evaluator.h"
#include "proto/option_text.h"
#include "server/wire/convert.h"

namespace trmpc::cli {
namespace {

constexpr size_t kMostSlidersOfAParam = 32;

bool HasSliders(const ArrayInfo& param) {
  return !param.varying_rows && param.values.size() <= kMostSlidersOfAParam;
}

std::span<const double> SpanOf(const google::protobuf::RepeatedField<double>& numbers) {
  return {numbers.data(), static_cast<size_t>(numbers.size())};
}

// One for each of the problem's EstimateDecls.
Json DescribeEstimates(const Problem& problem, const client::Reply& reply) {
  Json list = Json::array();
  for (const EstimateDecl& decl : problem.estimates) {
    const auto [value, deviation] = ReadLearnt(reply, problem, decl);
    list.push_back({{"value", value}, {"deviation", deviation}});
  }
  return list;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const SessionView>> SessionView::Create(const v1::Problem& problem) {
  TRMPC_ASSIGN_OR_RETURN(const ProblemSource source, server::FromWire(problem));
  TRMPC_ASSIGN_OR_RETURN(auto checked, CheckedProblem::Create(source));
  return std::shared_ptr<const SessionView>(new SessionView(std::move(checked)));
}

SessionView::SessionView(std::shared_ptr<const CheckedProblem> problem)
    : problem_(std::move(problem)) {
  if (!problem_->problem.figure.bodies.empty()) poser_.emplace(problem_->problem);
}

Json SessionView::DescribeProblem() const {
  const ProblemInfo& info = problem_->info;
  Json params = Json::array();
  for (const ArrayInfo& param : info.params) {
    if (!HasSliders(param)) continue;
    params.push_back({{"name", param.name},
                      {"shape", param.shape},
                      {"declared", param.values},
                      {"lower", param.lower},
                      {"upper", param.upper}});
  }
  Json estimated = Json::array();
  for (const EstimateDecl& decl : problem_->problem.estimates) estimated.push_back(decl.name);
  v1::Options declared;
  server::ToWire(info.options, declared);
  return {{"states", info.states},
          {"controls", problem_->shape.controls},
          {"terms", info.terms},
          {"estimated", estimated},
          {"horizon", info.horizon},
          {"params", params},
          {"declared_options", ObjectOf(wire::OptionsToText(declared))},
          {"motion", poser_ ? poser_->Describe() : Json()}};
}

bool SessionView::Fits(const watch::Frame& frame) const {
  const size_t width = problem_->info.states.size(), rows = problem_->info.horizon + 1;
  const auto is_plan = [&](const auto& states) { return states.size() == rows * width; };
  const v1::StepResponse& step = frame.step();
  return frame.state_size() == width && is_plan(step.plan().states()) &&
         (step.filtered_state().empty() || step.filtered_state_size() == width) &&
         step.plan().state_times_size() == rows &&
         std::ranges::all_of(frame.rollouts(),
                             [&](const v1::Array& one) { return is_plan(one.values()); });
}

absl::StatusOr<Json> SessionView::DescribeFrame(watch::Frame frame) const {
  TRMPC_ASSIGN_OR_RETURN(Values values, server::TakeValues(*frame.mutable_values()));
  if (!LiveData(problem_->problem).Check(values).ok() || (frame.has_step() && !Fits(frame))) {
    return Invalid("the server reads this problem differently; watch it with its own trmpc");
  }
  Json params = Json::object(), statuses = Json::object();
  for (const ArrayInfo& param : problem_->info.params) {
    if (!HasSliders(param) || !values.params.contains(param.name)) continue;
    params[param.name] = values.params[param.name].values;
  }
  for (int status = v1::STATUS_OK; status < frame.statuses_size(); ++status) {
    statuses[std::string(absl::StripPrefix(v1::Status_Name(status), "STATUS_"))] =
        frame.statuses(status);
  }
  Json described = {{"version", frame.version()},
                    {"scene", SceneItems(problem_->info.params, values, kMaxMapCells)},
                    {"params", params},
                    {"options", ObjectOf(wire::OptionsToText(frame.options()))},
                    {"given_options", ObjectOf(wire::OptionsToText(frame.given_options()))},
                    {"statuses", statuses},
                    {"missed_deadlines", frame.missed_deadlines()}};
  if (frame.has_step()) described["tick"] = DescribeStep(frame, values);
  return described;
}

Json SessionView::DescribeStep(const watch::Frame& frame, const Values& values) const {
  const v1::StepResponse& step = frame.step();
  const std::span state =
      SpanOf(step.filtered_state().empty() ? frame.state() : step.filtered_state());
  client::Reply reply = client::FromWire(step);
  // A robot's clock may count from 1970, which leaves no digits for a plan's times.
  for (double& time : reply.plan.times) time -= reply.time;
  for (double& time : reply.plan.state_times) time -= reply.time;

  Json tick = DescribeReply(reply);
  tick.update({{"time", reply.time},
               {"state", Rounded(state)},
               {"lower", Rounded(SpanOf(frame.lower()))},
               {"upper", Rounded(SpanOf(frame.upper()))},
               {"queue_us", step.queue_time() * 1e6},
               {"warning", step.warning()},
               {"estimates", DescribeEstimates(problem_->problem, reply)},
               {"rollouts", Json::array()}});
  for (const v1::Array& states : frame.rollouts()) {
    tick["rollouts"].push_back(Rounded(SpanOf(states.values())));
  }
  if (!poser_) return tick;

  LiveData data(problem_->problem);
  data.Apply({.params = values.params});
  Evaluator evaluator(*problem_, data);
  const std::vector<double> no_control(problem_->shape.controls.size());
  const auto evaluate = [&](const Program& program, std::span<const double> at, double ahead) {
    return program.Run(evaluator.Bind({at, no_control, 0, ahead}, {}, 0));
  };
  const auto trails = [&](std::span<const double> states) {
    return Rounded(poser_->Trails(evaluate, states, reply.plan.state_times));
  };
  tick["pose"] = Rounded(evaluate(poser_->pose(), state, 0));
  tick["trails"] = trails(reply.plan.states);
  tick["rollout_trails"] = Json::array();
  for (const v1::Array& states : frame.rollouts()) {
    tick["rollout_trails"].push_back(trails(SpanOf(states.values())));
  }
  return tick;
}

}  // namespace trmpc::cli
