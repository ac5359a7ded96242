#pragma once

#include <atomic>
#include <list>
#include <map>
#include <mutex>

#include "cli/load/robot.h"

namespace trmpc::cli {

// Runs many robots on one thread. A thread for each would spend more time in gRPC's wake-ups than
// the server spends on their steps.
class LoadDriver {
 public:
  // `patience`: the seconds that a robot's world stands still for a reply; 0 for open loop.
  LoadDriver(const Pace& clock, double patience) : clock_(clock), patience_(patience) {}

  // From any thread, until NoMoreRobots.
  void Add(LoadRobot robot);
  void NoMoreRobots() { complete_ = true; }

  // Returns when every robot has run its ticks, or soon after `stop`.
  RobotLog Run(const std::atomic<bool>& stop);

 private:
  void Admit();
  void Tick(LoadRobot& robot, bool stop);
  void Collect(double seconds);

  const Pace clock_;
  const double patience_;
  std::mutex mutex_;
  std::list<LoadRobot> joining_;
  std::atomic<bool> complete_ = false;

  std::list<LoadRobot> robots_;
  std::multimap<double, LoadRobot*> due_;
  std::map<LoadRobot*, double> overdue_;  // Those whose world stands still, and since when
  std::list<LoadRobot*> waiting_;         // For a reply, oldest first
};

}  // namespace trmpc::cli
