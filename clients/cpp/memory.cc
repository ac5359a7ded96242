#include "clients/cpp/memory.h"

#include <algorithm>
#include <cmath>

#include "clients/cpp/convert.h"
#include "clients/cpp/merge.h"

namespace trmpc::client {

void Memory::Opened(v1::OpenResponse& response) {
  if (problem_.horizon != 0) return;
  problem_ = FromWire(response.problem());
  if (open_.open().has_checkpoint()) {
    starts_with_next_step_ = response.sequence() == 0 && !response.recipe().has_start_time();
    if (response.has_recipe()) TakeRecipe(*response.mutable_recipe());
    return;
  }
  FoldPatches(*open_.mutable_open()->mutable_values());
  for (const auto& [name, rows] : values().references()) reference_times_[name] = NAN;
}

void Memory::TakeRecipe(v1::Recipe& recipe) {
  v1::OpenRequest& open = *recipe_.emplace().mutable_open();
  open.Swap(recipe.mutable_open());
  open.set_label(open_.open().label());
  open.set_newest_only(open_.open().newest_only());
  if (recipe.has_start_time()) start_time_ = recipe.start_time();
  if (recipe.has_time()) last_time_ = recipe.time();
  // References run on, so they count among the changes.
  for (auto& [name, rows] : *open.mutable_values()->mutable_references()) {
    const auto since = recipe.reference_times().find(name);
    reference_times_[name] = since == recipe.reference_times().end() ? NAN : since->second;
    if (!changes_) changes_.emplace();
    (*changes_->mutable_update()->mutable_values()->mutable_references())[name] = std::move(rows);
  }
  open.mutable_values()->clear_references();
}

template <typename From, typename To>
void Memory::Keep(From& request, To& kept, double time) {
  if (request.has_options()) Merge(request.options(), *kept.mutable_options());
  if (!request.has_values()) return;
  for (const auto& [name, rows] : request.values().references()) reference_times_[name] = time;
  Merge(std::move(*request.mutable_values()), *kept.mutable_values());
  FoldPatches(*kept.mutable_values());
}

void Memory::Accepted(v1::ControlRequest& request, double time) {
  const auto keep = [&](auto& changes, double since) {
    if (!changes.has_values() && !changes.has_options()) return;
    if (!open_.open().has_checkpoint()) return Keep(changes, *open_.mutable_open(), since);
    if (!changes_) changes_.emplace();
    Keep(changes, *changes_->mutable_update(), since);
  };
  if (request.has_step()) keep(*request.mutable_step(), time);
  if (!request.has_update()) return;
  Overrule(request.update().values());
  keep(*request.mutable_update(), NAN);
}

void Memory::Overrule(const v1::Values& values) {
  const auto is_set = [&](const v1::Estimate& one) { return values.params().contains(one.name()); };
  estimates_.erase(std::remove_if(estimates_.begin(), estimates_.end(), is_set), estimates_.end());
}

void Memory::Tuned(const v1::UpdateRequest& update) {
  v1::ControlRequest request;
  *request.mutable_update() = update;
  Accepted(request, NAN);
}

void Memory::KeepOnly(const v1::Options& in_force) {
  if (changes_) return DropOthers(in_force, *changes_->mutable_update()->mutable_options());
  if (open_.open().has_options()) DropOthers(in_force, *open_.mutable_open()->mutable_options());
}

void Memory::Answered(const v1::StepRequest& request, const v1::StepResponse& response) {
  const bool restarted = request.reset() || (last_time_ && response.time() < *last_time_);
  if (std::exchange(starts_with_next_step_, false) || restarted) start_time_ = response.time();
  if (request.has_start_time()) start_time_ = request.start_time();
  last_time_ = response.time();
  for (auto& [name, since] : reference_times_) {
    if (std::isnan(since) || since > *last_time_) since = *last_time_;
  }
  follower_.TakePlan(response.plan());
  estimates_ = response.estimates();
  filtered_state_ = response.filtered_state();
}

void Memory::Prime(double time, v1::StepRequest& step) const {
  *step.mutable_estimates() = estimates_;
  if (step.reset() || !last_time_ || time < *last_time_) return;
  *step.mutable_state_guess() = filtered_state_;
  step.set_time(time);
  if (start_time_) step.set_start_time(*start_time_);

  if (const std::optional<int> row = follower_.RowAt(time)) {
    const auto controls = follower_.plan().controls().begin();
    const int64_t width = std::ssize(problem_.controls);
    if (step.warm_start().empty()) {
      step.mutable_warm_start()->Assign(controls + *row * width, follower_.plan().controls().end());
    }
    const int before = std::max(*row - 1, 0);
    if (step.applied_control().empty()) {
      step.mutable_applied_control()->Assign(controls + before * width,
                                             controls + (before + 1) * width);
    }
  }

  for (const ArrayInfo& reference : problem_.references) {
    const auto since = reference_times_.find(reference.name);
    if (since == reference_times_.end() || std::isnan(since->second) ||
        step.values().references().contains(reference.name)) {
      continue;
    }
    int64_t width = 1;
    for (const int64_t size : reference.shape) width *= size;
    const auto& rows = values().references().at(reference.name).values();
    const int64_t last_row = rows.size() / width - 1;
    const double passed = std::round((time - since->second) / problem_.dt);
    if (!(passed > 0 && last_row > 0)) continue;
    const auto first = static_cast<int64_t>(std::min<double>(passed, last_row));
    (*step.mutable_values()->mutable_references())[reference.name].mutable_values()->Assign(
        rows.begin() + first * width, rows.end());
  }
}

std::optional<std::vector<double>> Memory::PlannedControl(double time) const {
  const std::optional<int> row = follower_.RowAt(time);
  if (!row) return std::nullopt;
  const auto first = follower_.plan().controls().begin() + *row * std::ssize(problem_.controls);
  return std::vector<double>(first, first + std::ssize(problem_.controls));
}

const v1::Values& Memory::values() const {
  return changes_ ? changes_->update().values() : open_.open().values();
}

}  // namespace trmpc::client
