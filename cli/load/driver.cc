#include "cli/load/driver.h"

#include <thread>

namespace trmpc::cli {

void LoadDriver::Add(LoadRobot robot) {
  std::lock_guard lock(mutex_);
  joining_.push_back(std::move(robot));
}

RobotLog LoadDriver::Run(const std::atomic<bool>& stop) {
  // How late a reply, a new robot or an interruption may be noticed.
  constexpr double kLongestWait = 1e-3;
  while (true) {
    const bool complete = complete_;
    Admit();
    if (complete && due_.empty() && overdue_.empty()) break;

    const double now = clock_.Now();
    std::erase_if(overdue_, [&](const auto& entry) {
      const auto [robot, since] = entry;
      if (robot->waiting() && now < since + patience_) return false;
      Tick(*robot, stop);
      return true;
    });
    std::vector<LoadRobot*> due;  // Each ticks once a round, also one that is far behind.
    while (!due_.empty() && (due_.begin()->first <= now || (stop && waiting_.empty()))) {
      due.push_back(due_.extract(due_.begin()).mapped());
    }
    for (LoadRobot* robot : due) {
      robot->waiting() && patience_ > 0 ? void(overdue_[robot] = now) : Tick(*robot, stop);
    }
    Collect(due_.empty() ? kLongestWait
                         : std::min(kLongestWait, due_.begin()->first - clock_.Now()));
  }
  RobotLog log;
  for (LoadRobot& robot : robots_) log.Add(robot.TakeLog());
  return log;
}

void LoadDriver::Admit() {
  std::lock_guard lock(mutex_);
  for (LoadRobot& robot : joining_) due_.emplace(robot.next_due(), &robot);
  robots_.splice(robots_.end(), joining_);
}

void LoadDriver::Tick(LoadRobot& robot, bool stop) {
  if (robot.waiting()) waiting_.remove(&robot);
  robot.EndTick();
  if (stop || !robot.has_ticks_left()) return;
  robot.BeginTick();
  if (robot.waiting()) waiting_.push_back(&robot);
  due_.emplace(robot.next_due(), &robot);
}

// Replies come roughly in order, so it waits for the oldest and looks at the others only when that
// one has kept it waiting.
void LoadDriver::Collect(double seconds) {
  if (waiting_.empty()) return std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
  if (waiting_.front()->AwaitReply(seconds)) {
    do {
      waiting_.pop_front();
    } while (!waiting_.empty() && waiting_.front()->AwaitReply(0));
  } else if (seconds > 0 || !overdue_.empty()) {
    waiting_.remove_if([](LoadRobot* robot) { return robot->AwaitReply(0); });
  }
}

}  // namespace trmpc::cli
