#pragma once

#include <algorithm>
#include <chrono>

namespace trmpc::server {

using Clock = std::chrono::steady_clock;

inline double ToSeconds(Clock::duration duration) {
  return std::chrono::duration<double>(duration).count();
}

// Stops at about 30 years, so that a client's number cannot overflow a time point. Not for NaN.
inline Clock::duration FromSeconds(double seconds) {
  return std::chrono::duration_cast<Clock::duration>(
      std::chrono::duration<double>(std::clamp(seconds, 0.0, 1e9)));
}

}  // namespace trmpc::server
