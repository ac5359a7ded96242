#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace trmpc::cli {

// Numbers that are not finite come out as null.
using Json = nlohmann::ordered_json;

// `indent` -1 gives one line. A file's name may hold bytes that are not UTF-8.
inline std::string Dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

// An object from a range of (name, value) pairs.
template <typename Pairs>
Json ObjectOf(const Pairs& pairs) {
  Json object = Json::object();
  for (const auto& [name, value] : pairs) object[name] = value;
  return object;
}

}  // namespace trmpc::cli
