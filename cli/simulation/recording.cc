#include "cli/simulation/recording.h"

#include <algorithm>

#include "cli/simulation/learnt.h"
#include "cli/simulation/scene_items.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

constexpr int64_t kMostRecordedNumbers = 10'000'000;
constexpr int64_t kFirstMapPixels = 1'000'000;
constexpr int64_t kLaterMapPixels = 16'000'000;  // For all ticks of a map that changes

}  // namespace

Json DescribeReply(const client::Reply& reply) {
  return {{"control", Rounded(reply.control)},
          {"status", StatusName(reply.status)},
          {"reason", reply.reason},
          {"violated", reply.violated},
          {"mismatch", reply.mismatch},
          {"plan_cost", reply.cost},
          {"plan_terms", Rounded(reply.terms)},
          {"plan_times", Rounded(reply.plan.times)},
          {"plan_controls", Rounded(reply.plan.controls)},
          {"plan_state_times", Rounded(reply.plan.state_times)},
          {"plan_states", Rounded(reply.plan.states)},
          {"solve_us", reply.solve_time * 1e6}};
}

absl::StatusOr<Recording> Recording::Create(const CheckedProblem& checked, int steps) {
  const ProblemInfo& problem = checked.info;
  int64_t numbers = (problem.horizon + 4) * (problem.states.size() + problem.controls.size() + 2) +
                    2 * problem.terms.size() + 3 * checked.problem.estimates.size() + 100;
  for (const ArrayInfo& param : problem.params) {
    if (IsInScene(param)) numbers += param.shape[0] * (param.varying_rows ? param.shape[1] : 1);
  }
  std::optional<Motion> motion;
  if (checked.problem.has_mechanism()) {
    numbers += motion.emplace(checked.problem).numbers_per_tick();
  }
  if (numbers * steps <= kMostRecordedNumbers) return Recording(checked, steps, std::move(motion));
  return TooLarge("a report of {} steps would be too large for a browser; give --steps {} or fewer",
                  steps, kMostRecordedNumbers / numbers);
}

Recording::Recording(const CheckedProblem& checked, int steps, std::optional<Motion> motion)
    : problem_(&checked.problem),
      page_({{"states", checked.info.states},
             {"estimates", Json::array()},
             {"controls", Json::array()},
             {"terms", checked.info.terms},
             {"scene", Json::array()},
             {"ticks", Json::array()}}),
      steps_(steps),
      motion_(std::move(motion)) {
  const ProblemInfo& problem = checked.info;
  for (const EstimateDecl& estimate : problem_->estimates)
    page_["estimates"].push_back({{"name", estimate.name}});
  for (const ControlInfo& control : problem.controls) page_["controls"].push_back(control.name);
  Values declared;
  for (const ArrayInfo& param : problem.params) {
    if (!IsInScene(param)) continue;
    scene_params_.push_back(param);
    declared.params[param.name].values = param.values;
  }
  AddScene(declared);
}

void Recording::AddScene(const Values& values) {
  const int64_t pixels = page_["ticks"].empty()
                             ? kFirstMapPixels
                             : std::min(kFirstMapPixels, kLaterMapPixels / steps_);
  for (Json& item : SceneItems(scene_params_, values, pixels)) {
    item["tick"] = page_["ticks"].size();
    page_["scene"].push_back(std::move(item));
  }
}

void Recording::CloseTick(const Plant& plant) {
  if (page_["ticks"].empty()) return;
  page_["ticks"].back().update({{"terms", Rounded(plant.terms())}, {"broken", plant.broken()}});
}

void Recording::AddEstimates(const Plant& plant, const client::Reply& reply) {
  for (size_t i = 0; i < problem_->estimates.size(); ++i) {
    const EstimateDecl& decl = problem_->estimates[i];
    const auto [value, deviation] = ReadLearnt(reply, *problem_, decl);
    Json& series = page_["estimates"][i];
    series["value"].push_back(value);
    series["deviation"].push_back(deviation);
    series["truth"].push_back(plant.Truth(decl));
  }
}

void Recording::AddTick(Plant& plant, const client::Reply& reply, double round_trip_us) {
  CloseTick(plant);
  if (motion_) motion_->AddTick(plant, reply.plan);
  AddEstimates(plant, reply);
  std::vector<double> lower, upper;
  for (const ControlLimits& limits : plant.limits()) {
    lower.push_back(limits.lower);
    upper.push_back(limits.upper);
  }
  Json tick = DescribeReply(reply);
  tick.update({{"time", plant.time()},
               {"state", Rounded(plant.state())},
               {"lower", Rounded(lower)},
               {"upper", Rounded(upper)},
               {"round_trip_us", round_trip_us}});
  if (!reply.iterations.empty()) {
    const client::Iteration& last = reply.iterations.back();
    tick.update({{"eta", last.eta},
                 {"alpha", last.alpha},
                 {"kl", last.kl},
                 {"entropy", last.entropy},
                 {"effective_samples", last.effective_samples},
                 {"entropy_out_of_reach", last.entropy_out_of_reach}});
  }
  page_["ticks"].push_back(std::move(tick));
}

void Recording::Finish(const Plant& plant) {
  CloseTick(plant);
  page_["end"] = {{"time", plant.time()}, {"state", Rounded(plant.state())}};
  if (motion_) page_["motion"] = motion_->ToJson();
}

}  // namespace trmpc::cli
