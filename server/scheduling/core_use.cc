#include "server/scheduling/core_use.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <fstream>
#include <sstream>

namespace trmpc::server {

std::optional<CoreUse::Reading> CoreUse::Read(const std::filesystem::path& root) {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return std::nullopt;
  Reading reading{.time = Clock::now(),
                  .own_seconds = static_cast<double>(std::clock()) / CLOCKS_PER_SEC};
  std::ifstream file(root / "proc/stat");
  for (std::string line; std::getline(file, line) && line.starts_with("cpu");) {
    if (line.starts_with("cpu ")) continue;  // The sum of all
    std::istringstream fields(line.substr(3));
    size_t core = 0;
    double user = 0, nice = 0, system = 0, idle = 0, waiting = 0;
    if (!(fields >> core >> user >> nice >> system >> idle >> waiting)) return std::nullopt;
    if (!CPU_ISSET(core, &allowed)) continue;
    // A sandbox may show nothing but zeros.
    if (user + system + idle == 0) return std::nullopt;
    ++reading.cores;
    reading.idle_seconds += (idle + waiting) / static_cast<double>(sysconf(_SC_CLK_TCK));
  }
  return reading.cores > 0 ? std::optional(reading) : std::nullopt;
}

void CoreUse::Add(const Reading& reading) {
  constexpr double kShortestSpan = 0.2;  // The kernel counts in hundredths of a second.
  constexpr double kSecondsToForget = 5;
  if (last_ && last_->cores == reading.cores) {
    const double span = ToSeconds(reading.time - last_->time);
    if (span < kShortestSpan) return;
    const double left =
        reading.idle_seconds - last_->idle_seconds + reading.own_seconds - last_->own_seconds;
    const double taken = std::clamp<double>(reading.cores - left / span, 0, reading.cores);
    taken_ = std::max(taken, std::lerp(taken, taken_, std::exp(-span / kSecondsToForget)));
  }
  last_ = reading;
}

}  // namespace trmpc::server
