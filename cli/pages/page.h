#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

#include "cli/simulation/json.h"

namespace trmpc::cli {

// A page that needs no other file: these scripts of cli/pages, after the shared ones, and `data`.
std::string MakePage(std::initializer_list<std::string_view> scripts, const Json& data);

}  // namespace trmpc::cli
