#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace trmpc {

// FitLcd's result, read from `directory` if a sound file of this build and CPU is there, else
// fitted and written. The least recently used files then go until they fit in `max_bytes`. No fault
// of the disk is an error. Threads and processes may share the directory.
std::vector<double> LoadOrFitLcd(const std::string& directory, int64_t max_bytes, int count,
                                 int dimension);

}  // namespace trmpc
