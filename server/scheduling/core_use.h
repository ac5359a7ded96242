#pragma once

#include <filesystem>
#include <optional>

#include "server/clock.h"

namespace trmpc::server {

// Tells how much of the cores that this process may run on goes to other programs, or is withheld
// by a hypervisor. One thread at a time.
class CoreUse {
 public:
  struct Reading {
    Clock::time_point time;
    int cores = 0;
    double idle_seconds = 0;  // Of those cores together
    double own_seconds = 0;
  };
  // None if the system does not say. `root` stands for "/".
  static std::optional<Reading> Read(const std::filesystem::path& root = "/");

  void Add(const Reading& reading);

  int cores() const { return last_ ? last_->cores : 0; }
  // In cores. It rises at once, and falls over some seconds.
  double taken_by_others() const { return taken_; }

 private:
  std::optional<Reading> last_;
  double taken_ = 0;
};

}  // namespace trmpc::server
