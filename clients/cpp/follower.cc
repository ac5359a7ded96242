#include "clients/cpp/follower.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace trmpc::client {
namespace {

// `to` - `from`, where a whole turn and a quaternion's sign make no difference.
std::vector<double> Difference(std::span<const double> to, const double* from,
                               const ProblemInfo& problem) {
  std::vector<double> result(to.begin(), to.end());
  for (const int first : problem.quaternions) {
    if (std::inner_product(&to[first], &to[first] + 4, from + first, 0.0) >= 0) continue;
    for (double& value : std::span(result).subspan(first, 4)) value = -value;
  }
  for (size_t i = 0; i < result.size(); ++i) result[i] -= from[i];
  for (const int i : problem.angles) result[i] = std::remainder(result[i], 2 * std::numbers::pi);
  return result;
}

}  // namespace

void Follower::TakePlan(const v1::Plan& plan) {
  plan_ = plan;
  steered_ = false;
}

std::optional<int> Follower::RowAt(double time) const {
  const int rows = plan_.times_size();
  if (rows == 0 || plan_.controls_size() != rows * problem_.controls.size()) return std::nullopt;
  // A tick that falls on a row's time, give or take rounding, belongs to that row.
  const double row = std::floor((time - plan_.times(0)) / problem_.dt + 1e-3);
  if (row >= 0 && row < rows) return static_cast<int>(row);
  return std::nullopt;
}

absl::StatusOr<std::vector<double>> Follower::Steer(std::span<const double> state, double time) {
  const size_t states = problem_.states.size(), controls = problem_.controls.size();
  if (state.size() != states ||
      !std::ranges::all_of(state, [](double value) { return std::isfinite(value); }))
    return absl::InvalidArgumentError(fmt::format("the state needs {} finite values", states));
  const std::optional<int> row = RowAt(time);
  if (!row) return absl::OutOfRangeError("there is no plan for this time");
  if (plan_.gains().empty())
    return absl::FailedPreconditionError("the last plan has no gains; step with want_gains");

  if (!std::exchange(steered_, true)) {
    command_.assign(plan_.controls().begin(), plan_.controls().begin() + controls);
    last_of_earlier_row_ = command_;
    integral_.assign(controls, 0);
    since_ = plan_.times(0);
    row_ = 0, earlier_row_ = -1;
  }
  if (*row > row_) last_of_earlier_row_ = command_, earlier_row_ = row_;
  const std::vector<double> offset = Offset(state, *row, time);
  const double seconds = std::max(*row - earlier_row_, 1) * problem_.dt;
  std::vector<double> control;
  for (size_t c = 0, at = *row * controls; c < controls; ++c, ++at) {
    const v1::ControlInfo& limits = plan_.limits(c);
    const double wanted = std::inner_product(offset.begin(), offset.end(),
                                             &plan_.gains()[at * states], plan_.controls(at));
    const double reachable =
        std::clamp(wanted, last_of_earlier_row_[c] + limits.rate_lower() * seconds,
                   last_of_earlier_row_[c] + limits.rate_upper() * seconds);
    control.push_back(std::clamp(reachable, limits.lower(), limits.upper()));
  }
  Note(control, *row, time);
  return control;
}

std::vector<double> Follower::Offset(std::span<const double> state, int row, double time) const {
  const double* const before = &plan_.expected_states()[row * state.size()];
  const double share = (time - plan_.times(row)) / problem_.dt;
  std::vector<double> offset = Difference(state, before, problem_);
  const std::vector<double> move =
      Difference({before + state.size(), state.size()}, before, problem_);
  for (size_t i = 0; i < offset.size(); ++i) offset[i] -= share * move[i];
  return offset;
}

void Follower::Note(std::span<const double> control, int row, double time) {
  for (size_t c = 0; c < control.size(); ++c)
    integral_[c] += command_[c] * std::max(time - since_, 0.0);
  command_.assign(control.begin(), control.end());
  since_ = std::max(since_, time);
  row_ = row;
}

std::vector<double> Follower::Applied(double time) const {
  if (!steered_) return {};
  std::vector<double> applied = command_;
  const double length = time - plan_.times(0);
  if (!(time >= since_ && length > 0 && length < 1.5 * problem_.dt)) return applied;
  // The estimator needs the tick's mean, and a rate limit the last command.
  for (size_t c = 0; c < applied.size(); ++c) {
    const v1::ControlInfo& limits = plan_.limits(c);
    if (std::isinf(limits.rate_lower()) && std::isinf(limits.rate_upper()))
      applied[c] = (integral_[c] + command_[c] * (time - since_)) / length;
  }
  return applied;
}

}  // namespace trmpc::client
