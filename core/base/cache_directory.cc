#include <cstdlib>

#include "trmpc/engine.h"

namespace trmpc {

std::string DefaultCacheDirectory() {
  for (const auto& [variable, below] :
       {std::pair{"XDG_CACHE_HOME", "/trmpc"}, {"HOME", "/.cache/trmpc"}}) {
    const char* root = std::getenv(variable);
    if (root != nullptr && root[0] == '/') return std::string(root) + below;
  }
  return "";
}

}  // namespace trmpc
