#include "cli/simulation/motion.h"

#include <absl/strings/escaping.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace trmpc::cli {

void Motion::AddTick(Plant& plant, const client::Plan& plan) {
  const auto evaluate = std::bind_front(&Plant::Evaluate, &plant);
  const double now = plant.time();
  const size_t steps = plan.state_times.size();
  const bool planned = steps > 0 && plan.states.size() == steps * plant.state().size();
  std::ranges::copy(evaluate(poser_.pose(), plant.state(), now), std::back_inserter(rows_));
  std::ranges::copy(planned ? poser_.Trails(evaluate, plan.states, plan.state_times)
                            : poser_.Trails(evaluate, plant.state(), {&now, 1}),
                    std::back_inserter(rows_));
}

// Only the columns that change are kept for each tick. As differences from the first row, they fit
// float32 also far from the origin.
Json Motion::ToJson() const {
  const size_t width = numbers_per_tick();
  std::vector<double> first(width);
  std::vector<size_t> changing;
  for (size_t column = 0; column < width && !rows_.empty(); ++column) {
    first[column] = std::isfinite(rows_[column]) ? rows_[column] : 0;
    size_t i = column;
    while (i < rows_.size() && rows_[i] == first[column]) i += width;
    if (i < rows_.size()) changing.push_back(column);
  }
  std::vector<float> changes;
  for (size_t row = 0; row < rows_.size(); row += width) {
    for (const size_t column : changing) {
      changes.push_back(static_cast<float>(rows_[row + column] - first[column]));
    }
  }
  const std::string bytes(reinterpret_cast<const char*>(changes.data()),
                          changes.size() * sizeof(float));
  Json motion = poser_.Describe();
  motion.update({{"first", first}, {"changing", changing}, {"changes", absl::Base64Escape(bytes)}});
  return motion;
}

}  // namespace trmpc::cli
