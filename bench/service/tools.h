#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <vector>

#include "tests/fleet/fleet.h"
#include "trmpc/client.h"

namespace trmpc::bench {

using testing::Process;
using testing::ServerProcess;

template <typename T>
T Take(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

inline double Now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}
inline void Sleep(double seconds) {
  std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

inline double Quantile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values.at(static_cast<size_t>(std::ceil(share * values.size())) - 1);
}

// Of all threads; 0 is this process.
inline double CpuSeconds(pid_t process) {
  clockid_t clock = 0;
  timespec time = {};
  if (clock_getcpuclockid(process, &clock) != 0 || clock_gettime(clock, &time) != 0) {
    throw std::runtime_error("a server has died");
  }
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

inline double ResidentBytes(pid_t process) {
  double pages = 0;
  std::ifstream(fmt::format("/proc/{}/statm", process)) >> pages >> pages;
  return pages * sysconf(_SC_PAGESIZE);
}

inline const client::Options kPaper = {{"preset", "paper"}};
inline const std::vector<double> kCartpoleState = {0, 0, 3, 0};

// On a connection of its own, as a robot's is.
inline client::Session OpenCartpole(const std::string& address,
                                    const client::Options& options = kPaper) {
  return Take(Take(client::Client::Connect({address}))
                  .Open(client::Problem::Builtin("cartpole"), {options}));
}

// A problem that no other number gives.
inline client::Problem NumberedProblem(int number) {
  return client::Problem::FromText(
      fmt::format("dt 0.05\nhorizon 20\nstate x, v\ncontrol u in [-1, 1]\nder x = v\n"
                  "der v = u - sin({} * x)\ncost miss = (x - 1)^2\n",
                  1 + number * 1e-4));
}

}  // namespace trmpc::bench
