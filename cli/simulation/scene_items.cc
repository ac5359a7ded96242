#include "cli/simulation/scene_items.h"

#include <absl/strings/escaping.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/controller/thinning.h"

namespace trmpc::cli {
namespace {

// A byte a pixel.
Json MapPicture(const Grid& grid) {
  const auto [low, high] = std::ranges::minmax(grid.cells);
  std::string pixels(grid.cells.size(), 0);
  for (size_t i = 0; i < pixels.size() && high > low; ++i) {
    pixels[i] =
        static_cast<char>(std::lround(255 * (0.0 + grid.cells[i] - low) / (0.0 + high - low)));
  }
  return {{"x", grid.origin_x},     {"y", grid.origin_y},
          {"size", grid.cell_size}, {"columns", grid.columns},
          {"rows", grid.rows},      {"low", low},
          {"high", high},           {"pixels", absl::Base64Escape(pixels)}};
}

bool HoldsObstacles(const ArrayInfo& param) {
  return param.varying_rows && param.shape.size() == 2 &&
         std::ranges::count(std::array{3, 4, 5, 7}, param.shape[1]) > 0;
}

bool IsGoal(const ArrayInfo& param) {
  return param.name == "goal" && !param.varying_rows && param.shape.size() == 1 &&
         param.shape[0] >= 2;
}

}  // namespace

Json Rounded(std::span<const double> values) {
  Json list = Json::array();
  for (const double value : values) {
    list.push_back(std::strtod(fmt::format("{:.9g}", value).c_str(), nullptr));
  }
  return list;
}

bool IsInScene(const ArrayInfo& param) { return HoldsObstacles(param) || IsGoal(param); }

Json SceneItems(std::span<const ArrayInfo> params, const Values& values, int64_t most_pixels) {
  Json items = Json::array();
  const auto add = [&](const char* kind, const std::string& name, Json item) {
    item.update({{"kind", kind}, {"name", name}});
    items.push_back(std::move(item));
  };
  for (const auto& [name, grid] : values.maps) {
    add("map", name, MapPicture(Thinned(grid, most_pixels)));
  }
  for (const auto& [name, path] : values.paths) {
    add("path", name, {{"points", Rounded(path.points)}, {"closed", path.closed}});
  }
  for (const ArrayInfo& param : params) {
    const auto given = values.params.find(param.name);
    if (given == values.params.end() || !IsInScene(param)) continue;
    add(IsGoal(param) ? "goal" : "obstacles", param.name,
        {{"columns", param.shape.back()}, {"values", Rounded(given->second.values)}});
  }
  return items;
}

}  // namespace trmpc::cli
