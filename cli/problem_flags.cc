#include "cli/problem_flags.h"

#include <filesystem>

#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {

absl::StatusOr<ProblemSource> FindProblem(const std::string& name) {
  std::vector<std::string> names;
  for (const ProblemSource& builtin : BuiltinProblems()) {
    if (builtin.name == name) return builtin;
    names.push_back(builtin.name);
  }
  if (std::error_code error; !std::filesystem::exists(name, error) && !error) {
    return Invalid("{} is neither a file nor a built-in problem{}", Quote(name),
                   SuggestOrList(name, names));
  }
  TRMPC_ASSIGN_OR_RETURN(client::Problem file, client::Problem::FromFile(name));
  return ProblemSource{Printable(name), std::move(file.text)};
}

absl::StatusOr<Options> ParseSettings(const std::vector<std::string>& settings) {
  Options options;
  for (const std::string_view setting : settings) {
    const size_t sign = setting.find('=');
    if (sign == std::string_view::npos)
      return Invalid("--set takes NAME=VALUE, not {}", Quote(setting));
    TRMPC_RETURN_IF_ERROR(SetOption(options, setting.substr(0, sign), setting.substr(sign + 1)));
  }
  return options;
}

client::Problem ToClient(const ProblemSource& source) {
  return client::Problem::FromText(source.text, source.name);
}

client::Options ToClient(const Options& options) {
  const auto texts = ListOptions(options);
  return {texts.begin(), texts.end()};
}

client::Values ToClient(const Values& values) {
  const auto size = [](int64_t count) { return static_cast<uint32_t>(count); };
  client::Values converted;
  for (const auto& [name, array] : values.params) converted.SetParam(name, array.values);
  for (const auto& [name, array] : values.references) converted.SetReference(name, array.values);
  for (const auto& [name, map] : values.maps) {
    converted.SetMap(name,
                     {map.origin_x, map.origin_y, map.cell_size, size(map.columns), size(map.rows)},
                     map.cells);
  }
  for (const GridPatch& patch : values.patches) {
    converted.PatchMap(patch.map,
                       {size(patch.column), size(patch.row), size(patch.columns), size(patch.rows)},
                       patch.cells);
  }
  for (const auto& [name, path] : values.paths) converted.SetPath(name, path.points, path.closed);
  return converted;
}

}  // namespace trmpc::cli
