#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace trmpc::testing {

// Feeds any bytes to a real service and engine, and throws if a promise is broken. An even first
// byte makes the rest a stream's requests, each after one byte of length; an odd one makes it the
// body of a checkpoint, which gets a correct checksum so that the checks behind that are reached.
void FuzzService(std::string_view input);

// Valid inputs of both kinds.
std::vector<std::string> FuzzSeeds();

}  // namespace trmpc::testing
