#include "cli/load/robot.h"

#include <algorithm>

#include "cli/problem_flags.h"

namespace trmpc::cli {
namespace {

std::vector<double> RestingControl(const client::ProblemInfo& problem) {
  std::vector<double> control;
  for (const client::ControlInfo& one : problem.controls)
    control.push_back(std::clamp(0.0, one.lower, one.upper));
  return control;
}

void LogReply(const client::Reply& reply, double due, RobotLog& log) {
  const auto second = static_cast<size_t>(due);
  if (second >= log.queue_times.size()) log.queue_times.resize(second + 1);
  log.queue_times[second].push_back(static_cast<float>(reply.queue_time));
  log.solve_times.push_back(static_cast<float>(reply.solve_time));
  ++log.statuses[std::string(StatusName(reply.status))];
}

}  // namespace

void RobotLog::Add(const RobotLog& other) {
  const auto append = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  append(latencies, other.latencies);
  append(solve_times, other.solve_times);
  queue_times.resize(std::max(queue_times.size(), other.queue_times.size()));
  for (size_t i = 0; i < other.queue_times.size(); ++i)
    append(queue_times[i], other.queue_times[i]);
  for (const auto count : {&RobotLog::late, &RobotLog::unanswered, &RobotLog::without_plan,
                           &RobotLog::judged, &RobotLog::failed, &RobotLog::refused}) {
    this->*count += other.*count;
  }
  for (const auto& [status, count] : other.statuses) statuses[status] += count;
  reconnects.resumed += other.reconnects.resumed;
  reconnects.handed_over += other.reconnects.handed_over;
  reconnects.reopened += other.reconnects.reopened;
  if (error.empty()) error = other.error;
}

void LoadRobot::BeginTick() {
  open_.push_back({next_due(), plant_->time()});
  ++ticks_;
  const absl::Status sent =
      session_.BeginStep(plant_->measured_state(), {.time = plant_->time(),
                                                    .time_budget = pace_.budget,
                                                    .values = ToClient(plant_->TakeValues())});
  waiting_ = sent.ok();
  if (!sent.ok()) log_.error = std::string(sent.message());
}

bool LoadRobot::AwaitReply(double seconds) {
  if (!waiting_) return true;
  const absl::StatusOr<client::Reply> reply = session_.FinishStep(seconds);
  if (reply.ok()) {
    LogReply(*reply, open_.back().due, log_);
    CloseTicksUntil(plant_->time());
    Move(reply->control);
  } else if (client::IsNoAnswer(reply.status())) {
    CloseTicksUntil(session_.plan_time().value_or(-1));
  } else {
    log_.error = std::string(reply.status().message());
    waiting_ = false;
  }
  return !waiting_;
}

void LoadRobot::EndTick() {
  if (AwaitReply(0)) return;
  const std::optional<std::vector<double>> planned = session_.PlannedControl();
  ++log_.unanswered;
  log_.without_plan += !planned;
  Move(planned.value_or(RestingControl(session_.problem())));
}

RobotLog LoadRobot::TakeLog() {
  CloseTicksUntil(INFINITY);
  log_.reconnects = session_.reconnects();
  return std::move(log_);
}

void LoadRobot::CloseTicksUntil(double robot_time) {
  for (; !open_.empty() && open_.front().robot_time <= robot_time; open_.pop_front()) {
    log_.latencies.push_back(static_cast<float>(pace_.Now() - open_.front().due));
    log_.late += log_.latencies.back() > pace_.period;
  }
}

void LoadRobot::Move(std::span<const double> control) {
  waiting_ = false;
  if (const absl::Status moved = plant_->Apply(control); !moved.ok())
    log_.error = std::string(moved.message());
  if (!plant_->finished()) return;
  log_.judged = 1;
  log_.failed |= !plant_->Succeeded();
}

}  // namespace trmpc::cli
