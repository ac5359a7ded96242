#pragma once

#include <atomic>
#include <deque>
#include <mutex>
#include <unordered_map>

#include "server/clock.h"

namespace trmpc::server {

// Admits a new session only if the robots that run in real time leave room for it. Such a robot is
// one whose steps have a budget; it needs the measured cost of a whole step at its measured rate.
// Others do not count, since a study that runs flat out is late for nothing. Thread-safe.
class Admission {
 public:
  // Sessions of one kind have the same problem and size, and so about the same cost.
  using Kind = size_t;

  struct Step {
    Kind kind = 0;
    Clock::time_point arrival;
    int ticks = 1;  // With those that were skipped for it
    double cost = 0;
    double budget = 0;
    double period = 0;  // The problem's dt, which stands for the rate until that is measured
  };

  // Robots may need this share of the threads together; 0 for any number.
  Admission(double max_load, int threads)
      : max_load_(max_load), most_cores_(max_load * threads), cores_(most_cores_) {}

  // Other programs, such as the robots' simulators, use so many of the machine's `cores`.
  void LeaveRoomFor(double taken, int cores);

  void Record(uint64_t session, const Step& step);
  void Forget(uint64_t session);

  // The cores that robots need now.
  double Load(Clock::time_point now);
  bool IsFull(Clock::time_point now) { return cores_ > 0 && Load(now) >= cores_; }

  // kUnsure: there is room only if the sessions that were just admitted turn out not to be robots.
  // That is known within kTimeToStart.
  enum class Verdict { kAdmitted, kUnsure, kFull };
  Verdict Admit(Kind kind, Clock::time_point now);

  static constexpr Clock::duration kTimeToStart = std::chrono::milliseconds(100);

 private:
  struct Robot {
    Kind kind;
    Clock::time_point last_step;
    double interval;
    double cores;
  };
  struct Newcomer {
    Kind kind;
    Clock::time_point admitted;
  };

  void DropIdle(Clock::time_point now);

  const double max_load_, most_cores_;
  std::atomic<double> cores_;
  std::mutex mutex_;
  std::unordered_map<uint64_t, Robot> robots_;
  std::deque<Newcomer> newcomers_;  // Oldest first
};

}  // namespace trmpc::server
