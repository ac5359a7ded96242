#include "cli/simulation/summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cli/simulation/rows.h"

namespace trmpc::cli {
namespace {

Json Quartiles(const Distribution& values) {
  return {{"mean", values.mean}, {"median", values.median}, {"q1", values.q1}, {"q3", values.q3}};
}

Json Tail(const Distribution& values) {
  return {{"mean", values.mean}, {"median", values.median}, {"p99", values.p99}};
}

void PrintQuartiles(std::string_view label, const Distribution& values, bool one_run) {
  if (one_run) return PrintRow(label, {Figure(values.mean)});
  PrintRow(label, {"mean " + Figure(values.mean), "median " + Figure(values.median),
                   "quartiles " + Figure(values.q1) + " to " + Figure(values.q3)});
}

void PrintTail(std::string_view label, const Distribution& values) {
  PrintRow(label, {fmt::format("median {:.0f} us, p99 {:.0f} us", values.median, values.p99)});
}

}  // namespace

Summary::Summary(const Trial& trial, int steps, const std::vector<RemoteRun>& runs)
    : trial_(trial),
      steps_(steps),
      runs_(runs),
      warnings_(trial.problem->info.warnings.begin(), trial.problem->info.warnings.end()) {
  using enum client::StepStatus;
  statuses_ = {{kOk, 0}, {kCutShort, 0}, {kInfeasible, 0}, {kFallback, 0}};
  std::vector<double> costs, smoothness, solve_us, round_trip_us;
  for (const RemoteRun& run : runs) {
    successes_ += run.outcome.success();
    broke_require_ += run.outcome.broke_require;
    broke_require_while_ok_ +=
        run.outcome.broke_require && run.statuses.size() == 1 && run.statuses.contains(kOk);
    for (const auto& [status, count] : run.statuses) statuses_[status] += count;
    if (!run.warning.empty()) warnings_.insert(run.warning);
    costs.push_back(run.outcome.cost);
    smoothness.push_back(run.outcome.smoothness);
    solve_us.insert(solve_us.end(), run.solve_us.begin(), run.solve_us.end());
    round_trip_us.insert(round_trip_us.end(), run.round_trip_us.begin(), run.round_trip_us.end());
  }
  cost_ = Distribution::Of(std::move(costs));
  smoothness_ = Distribution::Of(std::move(smoothness));
  solve_us_ = Distribution::Of(std::move(solve_us));
  round_trip_us_ = Distribution::Of(std::move(round_trip_us));
}

Json Summary::ToJson() const {
  Json statuses, per_run;
  for (const auto& [status, count] : statuses_) statuses[std::string(StatusName(status))] = count;
  for (const RemoteRun& run : runs_) {
    const Outcome& outcome = run.outcome;
    per_run.push_back({{"success", outcome.success()},
                       {"cost", outcome.cost},
                       {"smoothness", outcome.smoothness},
                       {"violation", outcome.violation},
                       {"failure", outcome.success() ? Json() : Json(outcome.failure)},
                       {"mismatch", run.mismatch.empty() ? Json() : Json(run.mismatch)},
                       {"mismatched_steps", run.mismatched_steps}});
    for (const auto& [name, value, deviation, truth] : run.estimates)
      per_run.back()["estimates"][name] = {
          {"value", value}, {"deviation", deviation}, {"truth", truth}};
  }
  return {{"problem", trial_.problem->info.name},
          {"seed", trial_.seed},
          {"steps", steps_},
          {"runs", runs_.size()},
          {"successes", successes_},
          {"broke_require", broke_require_},
          {"broke_require_while_ok", broke_require_while_ok_},
          {"cost", Quartiles(cost_)},
          {"smoothness", Quartiles(smoothness_)},
          {"solve_us", Tail(solve_us_)},
          {"round_trip_us", Tail(round_trip_us_)},
          {"statuses", statuses},
          {"options", ObjectOf(runs_.front().options)},
          {"conditions", ObjectOf(ListConditions(trial_.plant))},
          {"warnings", warnings_},
          {"per_run", per_run}};
}

void Summary::PrintFailures() const {
  constexpr size_t kMostListed = 8;
  std::map<std::string, std::vector<int>> failures;
  for (int run = 0; run < runs_.size(); ++run) {
    if (!runs_[run].outcome.success()) failures[runs_[run].outcome.failure].push_back(run);
  }
  for (const auto& [failure, runs] : failures) {
    const auto listed = std::span(runs).first(std::min(runs.size(), kMostListed));
    PrintRow("failed",
             {fmt::format("{} {}: run {}{}", runs.size(), failure, fmt::join(listed, ", "),
                          runs.size() > kMostListed ? ", ..." : "")});
  }
  if (broke_require_while_ok_ > 0) {
    PrintRow("unnoticed",
             {fmt::format("{} broke a require while every reply was OK", broke_require_while_ok_)});
  }
  for (int run = 0; run < runs_.size(); ++run) {
    if (runs_[run].trouble.empty()) continue;
    return PrintRow("first alarm", {fmt::format("run {}, {}", run, runs_[run].trouble)});
  }
}

void Summary::PrintEstimates() const {
  std::map<std::string, std::pair<std::vector<double>, std::vector<double>>> all;
  for (const RemoteRun& run : runs_) {
    for (const auto& [name, value, deviation, truth] : run.estimates) {
      all[name].first.push_back(std::abs(value - truth));
      all[name].second.push_back(deviation);
    }
  }
  for (auto& [name, numbers] : all) {
    PrintRow("estimate", {fmt::format("{} ends {:.2g} from the truth, with a deviation of {:.2g}{}",
                                      name, Distribution::Of(std::move(numbers.first)).median,
                                      Distribution::Of(std::move(numbers.second)).median,
                                      runs_.size() > 1 ? " (medians)" : "")});
  }
  const auto mismatched = std::ranges::count_if(runs_, &RemoteRun::mismatched_steps);
  if (mismatched > 0)
    PrintRow("mismatch", {fmt::format("in {} of {} runs, a state departed from the model",
                                      mismatched, runs_.size())});
}

void Summary::Print() const {
  fmt::print("{}: {} of {} runs succeeded, in {} steps each, seed {}\n", trial_.problem->info.name,
             successes_, runs_.size(), steps_, trial_.seed);
  if (trial_.problem->problem.scenario.success == kNoNode) {
    PrintRow("note", {"without a `success` line, a run fails only by a `require` or divergence"});
  }
  PrintFailures();
  PrintQuartiles("cost", cost_, runs_.size() == 1);
  PrintQuartiles("smoothness", smoothness_, runs_.size() == 1);
  PrintEstimates();
  PrintTail("solve", solve_us_);
  PrintTail("round trip", round_trip_us_);
  std::vector<std::string> replies;
  for (const auto& [status, count] : statuses_) {
    if (count > 0) replies.push_back(fmt::format("{} {}", count, StatusName(status)));
  }
  PrintRow("replies", replies);
  PrintRow("options", Assignments(runs_.front().options));
  PrintRow("conditions", Assignments(ListConditions(trial_.plant)));
  for (const std::string& warning : warnings_) fmt::print("\nwarning: {}\n", warning);
}

}  // namespace trmpc::cli
