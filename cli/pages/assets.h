#pragma once

#include <string>
#include <string_view>

namespace trmpc::cli {

// The text of a .html, .css or .js file of this folder, as it was at build time.
std::string PageAsset(std::string_view name);

}  // namespace trmpc::cli
