#pragma once

#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

namespace trmpc::testing {

inline std::string FileText(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

}  // namespace trmpc::testing
