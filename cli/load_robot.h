#pragma once

#include <atomic>
#include <chrono>
#include <map>
#include <string>
#include <vector>

#include "core/controller/plant.h"
#include "trmpc/client.h"

namespace trmpc::cli {

// When a robot ticks, and how it asks.
struct Pace {
  std::chrono::steady_clock::time_point start;  // Of the whole run
  double first_tick = 0;                        // Seconds after `start`
  double period = 0;
  int64_t ticks = 0;
  double budget = 0;
  bool wait = false;  // The world stands still until the reply is there.
};

// What one robot met, or several. Times are in seconds.
struct RobotLog {
  void Add(const RobotLog& other);

  // For each tick: from when it was due until its reply or a later tick's came. So a stall counts
  // against every tick in it.
  std::vector<float> latencies;
  std::vector<float> solve_times;               // Of the replies that came in time
  std::vector<std::vector<float>> queue_times;  // Likewise, by second of the run
  int64_t late = 0;                             // Latencies over one period
  int64_t unanswered = 0;                       // Ticks that had no reply of their own in time
  int64_t without_plan = 0;                     // Of those, the ones with no plan to follow
  std::map<std::string, int64_t> statuses;
  client::Reconnects reconnects;
  int64_t judged = 0;  // Robots that ran past the problem's `steps`,
  int64_t failed = 0;  // and were not in `success` at some tick after that
  int64_t refused = 0;
  std::string error;  // The first that refused or stopped a robot
};

// Runs a robot in real time. Without a reply by the next tick, it follows its last plan.
RobotLog DriveRobot(Plant& plant, client::Session& session, const Pace& pace,
                    const std::atomic<bool>& stop);

}  // namespace trmpc::cli
