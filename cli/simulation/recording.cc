#include "cli/simulation/recording.h"

#include <absl/strings/escaping.h>

#include <algorithm>
#include <cmath>

#include "core/base/status.h"

namespace trmpc::cli {
namespace {

constexpr int64_t kMostRecordedNumbers = 10'000'000;
constexpr int64_t kFirstMapPixels = 1'000'000;
constexpr int64_t kLaterMapPixels = 16'000'000;  // For all ticks of a map that changes

// Nine digits halve the page, and still resolve centimetres in UTM coordinates.
Json Rounded(std::span<const double> values) {
  Json list = Json::array();
  for (const double value : values) {
    list.push_back(std::strtod(fmt::format("{:.9g}", value).c_str(), nullptr));
  }
  return list;
}

// A byte a pixel. A pixel that covers several cells shows the highest, so that thin walls stay.
Json MapPicture(const Grid& grid, int64_t most_pixels) {
  const int64_t cells = std::ceil(std::sqrt(1.0 * grid.cells.size() / most_pixels));
  const int64_t columns = (grid.columns + cells - 1) / cells,
                rows = (grid.rows + cells - 1) / cells;
  const auto [low, high] = std::ranges::minmax(grid.cells);
  std::vector<uint8_t> pixels(columns * rows);
  for (int64_t i = 0; i < grid.cells.size() && high > low; ++i) {
    uint8_t& pixel = pixels[i / grid.columns / cells * columns + i % grid.columns / cells];
    pixel =
        std::max<long>(pixel, std::lround(255 * (0.0 + grid.cells[i] - low) / (0.0 + high - low)));
  }
  return {{"x", grid.origin_x},
          {"y", grid.origin_y},
          {"size", grid.cell_size * cells},
          {"columns", columns},
          {"rows", rows},
          {"low", low},
          {"high", high},
          {"pixels", absl::Base64Escape(std::string(pixels.begin(), pixels.end()))}};
}

bool HoldsObstacles(const ArrayInfo& param) {
  return param.varying_rows && param.shape.size() == 2 &&
         std::ranges::count(std::array{3, 4, 5, 7}, param.shape[1]) > 0;
}

}  // namespace

absl::StatusOr<Recording> Recording::Create(const CheckedProblem& checked, int steps) {
  const ProblemInfo& problem = checked.info;
  int64_t numbers = (problem.horizon + 4) * (problem.states.size() + problem.controls.size() + 2) +
                    2 * problem.terms.size() + 100;
  for (const ArrayInfo& param : problem.params) {
    if (HoldsObstacles(param)) numbers += param.shape[0] * param.shape[1];
  }
  std::optional<Motion> motion;
  if (!checked.problem.figure.bodies.empty()) {
    numbers += motion.emplace(checked.problem).numbers_per_tick();
  }
  if (numbers * steps <= kMostRecordedNumbers) return Recording(problem, steps, std::move(motion));
  return TooLarge("a report of {} steps would be too large for a browser; give --steps {} or fewer",
                  steps, kMostRecordedNumbers / numbers);
}

Recording::Recording(const ProblemInfo& problem, int steps, std::optional<Motion> motion)
    : page_({{"states", problem.states},
             {"controls", Json::array()},
             {"terms", problem.terms},
             {"scene", Json::array()},
             {"ticks", Json::array()}}),
      steps_(steps),
      motion_(std::move(motion)) {
  for (const ControlInfo& control : problem.controls) page_["controls"].push_back(control.name);
  Values declared;
  for (const ArrayInfo& param : problem.params) {
    if (!HoldsObstacles(param)) continue;
    obstacle_columns_[param.name] = param.shape[1];
    declared.params[param.name].values = param.values;
  }
  AddScene(declared);
}

void Recording::AddSceneItem(const char* kind, const std::string& name, Json item) {
  item.update({{"kind", kind}, {"name", name}, {"tick", page_["ticks"].size()}});
  page_["scene"].push_back(std::move(item));
}

void Recording::AddScene(const Values& values) {
  const int64_t pixels = page_["ticks"].empty()
                             ? kFirstMapPixels
                             : std::min(kFirstMapPixels, kLaterMapPixels / steps_);
  for (const auto& [name, grid] : values.maps) AddSceneItem("map", name, MapPicture(grid, pixels));
  for (const auto& [name, path] : values.paths) {
    AddSceneItem("path", name, {{"points", Rounded(path.points)}, {"closed", path.closed}});
  }
  for (const auto& [name, array] : values.params) {
    if (!obstacle_columns_.contains(name)) continue;
    AddSceneItem("obstacles", name,
                 {{"columns", obstacle_columns_[name]}, {"values", Rounded(array.values)}});
  }
}

void Recording::CloseTick(const Plant& plant) {
  if (page_["ticks"].empty()) return;
  page_["ticks"].back().update({{"terms", Rounded(plant.terms())}, {"broken", plant.broken()}});
}

void Recording::AddTick(Plant& plant, const client::Reply& reply, double round_trip_us) {
  CloseTick(plant);
  if (motion_) motion_->AddTick(plant, reply.plan);
  std::vector<double> lower, upper;
  for (const ControlLimits& limits : plant.limits()) {
    lower.push_back(limits.lower);
    upper.push_back(limits.upper);
  }
  Json tick = {{"time", plant.time()},
               {"state", Rounded(plant.state())},
               {"control", Rounded(reply.control)},
               {"lower", Rounded(lower)},
               {"upper", Rounded(upper)},
               {"status", StatusName(reply.status)},
               {"reason", reply.reason},
               {"violated", reply.violated},
               {"plan_cost", reply.cost},
               {"plan_terms", Rounded(reply.terms)},
               {"plan_times", Rounded(reply.plan.times)},
               {"plan_controls", Rounded(reply.plan.controls)},
               {"plan_state_times", Rounded(reply.plan.state_times)},
               {"plan_states", Rounded(reply.plan.states)},
               {"solve_us", reply.solve_time * 1e6},
               {"round_trip_us", round_trip_us}};
  if (!reply.iterations.empty()) {
    const client::Iteration& last = reply.iterations.back();
    tick.update({{"eta", last.eta},
                 {"alpha", last.alpha},
                 {"kl", last.kl},
                 {"entropy", last.entropy},
                 {"effective_samples", last.effective_samples},
                 {"entropy_out_of_reach", last.entropy_out_of_reach}});
  }
  page_["ticks"].push_back(std::move(tick));
}

void Recording::Finish(const Plant& plant) {
  CloseTick(plant);
  page_["end"] = {{"time", plant.time()}, {"state", Rounded(plant.state())}};
  if (motion_) page_["motion"] = motion_->ToJson();
}

}  // namespace trmpc::cli
