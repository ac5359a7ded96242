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

bool NamesCpu(const std::string& controllers) {
  const std::vector<std::string> names = absl::StrSplit(controllers, ',');
  return std::ranges::count(names, "cpu") > 0;
}

// Where a hierarchy is mounted: that of version 1 with the CPU controller, or that of version 2.
struct Mount {
  std::filesystem::path place;
  std::filesystem::path top_group = "/";  // A container often sees only its own.
};

std::vector<Mount> Mounts(const std::filesystem::path& root, bool version_1) {
  std::vector<Mount> mounts;
  std::ifstream table(root / "proc/self/mountinfo");
  for (std::string line; std::getline(table, line);) {
    // ID PARENT DEVICE TOP PLACE OPTIONS ... - TYPE SOURCE CONTROLLERS
    const std::vector<std::string> words = absl::StrSplit(line, ' ');
    if (words.size() < 10) continue;
    const std::string& type = words[words.size() - 3];
    if (version_1 ? type == "cgroup" && NamesCpu(words.back()) : type == "cgroup2") {
      mounts.push_back({root / std::filesystem::path(words[4]).relative_path(), words[3]});
    }
  }
  if (!mounts.empty()) return mounts;
  if (!version_1) return {{root / "sys/fs/cgroup"}};
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(root / "sys/fs/cgroup", ignored)) {
    if (NamesCpu(entry.path().filename())) mounts.push_back({entry.path()});
  }
  return mounts;
}

}  // namespace

std::optional<double> CpuQuota(const std::filesystem::path& root) {
  std::optional<double> tightest;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> parts = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (parts.size() != 3 || (!parts[1].empty() && !NamesCpu(parts[1]))) continue;
    for (const Mount& mount : Mounts(root, /*version_1=*/!parts[1].empty())) {
      for (auto group = std::filesystem::path(parts[2]).lexically_relative(mount.top_group);;
           group = group.parent_path()) {
        if (const std::optional<double> quota = QuotaOfGroup(mount.place / group)) {
          tightest = std::min(*quota, tightest.value_or(*quota));
        }
        if (group.empty()) break;
      }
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
