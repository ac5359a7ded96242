#pragma once

#include <absl/status/statusor.h>

#include <filesystem>
#include <string>
#include <vector>

#include "cli/study/results.h"

namespace trmpc::cli {

// A study's folder. Its files are rewritten after each experiment, so an interrupted study keeps
// those that it has finished.
class StudyFiles {
 public:
  // Makes the folder, and fails if a file could not be written there.
  static absl::StatusOr<StudyFiles> Create(const std::filesystem::path& folder,
                                           const TrialFlags& flags, int experiments);

  absl::Status Add(const Experiment& experiment, const std::vector<Cell>& cells);

 private:
  StudyFiles() = default;

  std::filesystem::path folder_;
  std::string runs_, summary_, pairs_;
  Json page_;
};

}  // namespace trmpc::cli
