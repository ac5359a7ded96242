#include "core/plans/command_history.h"

#include <algorithm>

namespace trmpc {

CommandHistory::CommandHistory(int controls, int capacity)
    : controls_(controls),
      capacity_(capacity),
      entries_(static_cast<size_t>(capacity) * (controls + 1)) {}

void CommandHistory::Restart(std::span<const double> command) {
  count_ = 1;
  ReplaceLast(command);
}

void CommandHistory::Add(std::span<const double> command) {
  newest_ = (newest_ + capacity_ - 1) % capacity_;
  count_ = std::min(count_ + 1, capacity_);
  Entry(0)[0] = 0;
  ReplaceLast(command);
}

void CommandHistory::ReplaceLast(std::span<const double> command) {
  for (int c = 0; c < controls_; ++c) Entry(0)[1 + c] = command[c];
}

double CommandHistory::Mean(int control, double older, double newer) const {
  newer = std::max(newer, 0.0);
  if (older <= newer) return last()[control];
  double sum = 0, ended = 0;
  for (int age = 0; age < count_ && ended < older; ++age) {
    const double began = age == count_ - 1 ? older : ended + Entry(age)[0];
    sum += std::max(0.0, std::min(began, older) - std::max(ended, newer)) * Entry(age)[1 + control];
    ended = began;
  }
  return sum / (older - newer);
}

void CommandHistory::Exchange(Archive& archive) {
  int older = count_ - 1;
  archive.Count(older, capacity_ - 1);
  count_ = older + 1;
  for (int age = 0; age < count_; ++age) {
    archive.Number(Entry(age)[0], 0);
    archive.Numbers({Entry(age) + 1, static_cast<size_t>(controls_)});
  }
}

}  // namespace trmpc
