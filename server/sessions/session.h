#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <string>

#include "server/clock.h"
#include "server/sessions/audience.h"
#include "server/sessions/frame.h"
#include "server/sessions/pilot.h"
#include "server/sessions/turnstile.h"

namespace trmpc::server {

// One robot on this server.
struct Session {
  // Fixed once the registry has added it.
  uint64_t id = 0;
  std::string token;
  std::string tenant;
  std::string label;
  std::string problem;
  Clock::time_point opened = Clock::now();

  Turnstile turn;
  // Only for the holder of `turn`.
  Pilot pilot;
  std::unique_ptr<WatchedStep> watched_step;  // From such a step until its frame is made
  std::array<uint64_t, v1::Status_ARRAYSIZE> statuses = {};  // How many replies had each

  Audience audience;
  std::atomic<bool> being_tuned = false;

  // Written by the registry.
  enum class Holder { kUnaryCalls, kStream, kBrokenStream };
  std::atomic<Holder> holder = Holder::kUnaryCalls;
  std::atomic<uint64_t> holds = 0;  // How often it has been taken
  std::atomic<int64_t> memory_bytes = 0;
  std::atomic<bool> closed = false;

  std::atomic<Clock::time_point> last_used = opened;
  std::atomic<uint64_t> steps = 0;
  std::atomic<uint64_t> missed_deadlines = 0;
  std::atomic<double> solve_time = 0;
};

// A stream's claim on a session. It lapses when the session ends or another caller takes it.
struct Hold {
  std::weak_ptr<Session> session;
  uint64_t number = 0;  // 0: it never had one.
};

}  // namespace trmpc::server
