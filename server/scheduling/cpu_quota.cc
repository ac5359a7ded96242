#include "server/scheduling/cpu_quota.h"

#include <absl/strings/str_split.h>
#include <sched.h>

#include <algorithm>
#include <fstream>
#include <thread>
#include <vector>

namespace trmpc::server {
namespace {

// "max" and -1, which mean no limit, fail to give a positive number.
std::optional<double> QuotaOfGroup(const std::filesystem::path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  if (quota > 0 && period > 0) return quota / period;
  return std::nullopt;
}

}  // namespace

std::optional<double> CpuQuota(const std::filesystem::path& root) {
  std::optional<double> tightest;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> parts = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (parts.size() != 3) continue;
    const std::vector<std::string> controllers = absl::StrSplit(parts[1], ',');
    if (!parts[1].empty() && std::ranges::count(controllers, "cpu") == 0) continue;
    const std::filesystem::path mount = root / "sys/fs/cgroup" / parts[1];
    for (auto group = std::filesystem::path(parts[2]).relative_path();;
         group = group.parent_path()) {
      if (const std::optional<double> quota = QuotaOfGroup(mount / group)) {
        tightest = std::min(*quota, tightest.value_or(*quota));
      }
      if (group.empty()) break;
    }
  }
  return tightest;
}

int UsableCores(const std::filesystem::path& root) {
  cpu_set_t allowed;
  const double cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                           ? CPU_COUNT(&allowed)
                           : std::thread::hardware_concurrency();
  // Rounding up would let busy threads use the quota early, and then stall for the period's rest.
  return std::max(1, static_cast<int>(std::min(cores, CpuQuota(root).value_or(cores))));
}

}  // namespace trmpc::server
