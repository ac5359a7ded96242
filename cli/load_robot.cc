#include "cli/load_robot.h"

#include <algorithm>
#include <deque>
#include <thread>

#include "cli/problem_flags.h"

namespace trmpc::cli {
namespace {

struct OpenTick {
  double due;         // Seconds into the run
  double robot_time;  // On the plant's clock
};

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

RobotLog DriveRobot(Plant& plant, client::Session& session, const Pace& pace,
                    const std::atomic<bool>& stop) {
  using Seconds = std::chrono::duration<double>;
  const auto now = [&] { return Seconds(std::chrono::steady_clock::now() - pace.start).count(); };
  RobotLog log;
  std::deque<OpenTick> open;
  const auto close_until = [&](double robot_time) {
    for (; !open.empty() && open.front().robot_time <= robot_time; open.pop_front()) {
      log.latencies.push_back(static_cast<float>(now() - open.front().due));
      log.late += log.latencies.back() > pace.period;
    }
  };

  for (int64_t tick = 0; tick < pace.ticks && !stop && log.error.empty(); ++tick) {
    const double due = pace.first_tick + tick * pace.period;
    std::this_thread::sleep_for(Seconds(due - now()));
    open.push_back({due, plant.time()});
    client::StepOptions options = {
        .time = plant.time(), .time_budget = pace.budget, .values = ToClient(plant.TakeValues())};
    if (!pace.wait) options.timeout = due + pace.period - now();
    const absl::StatusOr<client::Reply> reply =
        session.Step(plant.measured_state(), std::move(options));
    close_until(reply.ok() ? plant.time() : session.plan_time().value_or(-1));

    std::optional<std::vector<double>> control;
    if (reply.ok()) {
      control = reply->control;
      LogReply(*reply, due, log);
    } else if (client::IsNoAnswer(reply.status())) {
      control = session.PlannedControl();
      ++log.unanswered;
      log.without_plan += !control;
    } else {
      log.error = std::string(reply.status().message());
    }
    if (!control) control = RestingControl(session.problem());
    if (const absl::Status moved = plant.Apply(*control); !moved.ok())
      log.error = std::string(moved.message());
    if (plant.finished()) {
      log.judged = 1;
      log.failed |= !plant.Succeeded();
    }
  }
  close_until(INFINITY);
  log.reconnects = session.reconnects();
  return log;
}

}  // namespace trmpc::cli
