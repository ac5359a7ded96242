#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/archive.h"

namespace trmpc {

// The commands that were sent, each in force until the next. The oldest holds for all time before.
class CommandHistory {
 public:
  CommandHistory(int controls, int capacity);

  // Forgets all but this command.
  void Restart(std::span<const double> command);
  void Add(std::span<const double> command);
  void ReplaceLast(std::span<const double> command);
  void LetPass(double seconds) { Entry(0)[0] += seconds; }

  std::span<const double> last() const { return {Entry(0) + 1, static_cast<size_t>(controls_)}; }

  // A control's mean from `older` seconds ago until `newer` seconds ago.
  double Mean(int control, double older, double newer) const;

  void Exchange(Archive& archive);
  int64_t memory_bytes() const { return entries_.size() * sizeof(double); }

 private:
  // How long the command was in force, then the command. Age 0 is the newest.
  double* Entry(int age) { return &entries_[Place(age)]; }
  const double* Entry(int age) const { return &entries_[Place(age)]; }
  size_t Place(int age) const {
    return static_cast<size_t>((newest_ + age) % capacity_) * (controls_ + 1);
  }

  int controls_;
  int capacity_;
  int count_ = 1;
  int newest_ = 0;
  std::vector<double> entries_;
};

}  // namespace trmpc
