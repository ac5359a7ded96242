#pragma once

#include <filesystem>
#include <optional>

namespace trmpc::server {

// The tightest CPU quota, in cores, of this process's control group and those above it (cgroup v2
// or v1). `root` stands for "/".
std::optional<double> CpuQuota(const std::filesystem::path& root = "/");

// The cores that this process may run on, held to its quota, rounded down; at least 1.
int UsableCores(const std::filesystem::path& root = "/");

}  // namespace trmpc::server
