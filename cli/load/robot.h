#pragma once

#include <chrono>
#include <deque>
#include <map>
#include <string>
#include <vector>

#include "core/controller/plant.h"
#include "trmpc/client.h"

namespace trmpc::cli {

// When a robot ticks, and how it asks.
struct Pace {
  double Now() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  std::chrono::steady_clock::time_point start;  // Of the whole run
  double first_tick = 0;                        // Seconds after `start`
  double period = 0;
  int64_t ticks = 0;
  double budget = 0;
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

// A simulated robot in real time. Without a reply by its next tick, it follows its last plan.
class LoadRobot {
 public:
  LoadRobot(std::unique_ptr<Plant> plant, client::Session session, const Pace& pace)
      : plant_(std::move(plant)), session_(std::move(session)), pace_(pace) {}

  // In seconds into the run.
  double next_due() const { return pace_.first_tick + ticks_ * pace_.period; }
  bool has_ticks_left() const { return ticks_ < pace_.ticks && log_.error.empty(); }
  bool waiting() const { return waiting_; }

  // Sends the state. The last tick must have ended.
  void BeginTick();
  // Waits for the reply, and if it comes, ends the tick. Returns whether the tick has ended.
  bool AwaitReply(double seconds);
  // Ends the tick now, with or without its reply.
  void EndTick();

  RobotLog TakeLog();

 private:
  struct OpenTick {
    double due;
    double robot_time;
  };

  void CloseTicksUntil(double robot_time);
  void Move(std::span<const double> control);

  std::unique_ptr<Plant> plant_;
  client::Session session_;
  Pace pace_;
  int64_t ticks_ = 0;
  bool waiting_ = false;
  std::deque<OpenTick> open_;  // Those whose latency is still growing
  RobotLog log_;
};

}  // namespace trmpc::cli
