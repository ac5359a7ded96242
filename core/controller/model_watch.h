#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/controller/compiled_model.h"
#include "core/estimation/alarm.h"
#include "trmpc/step.h"

namespace trmpc {

// Holds each state that arrives against what the model predicts from the one before. It goes by the
// measurements, since a filter would hide the very errors that it looks for.
class ModelWatch {
 public:
  explicit ModelWatch(const CheckedProblem& problem);

  // Call it before the model hears of the new state or its values.
  void Compare(std::span<const double> measured, const PastStep& step, CompiledModel& model);
  // `filtered` stands in for states that are not measured.
  void Remember(std::span<const double> measured, std::span<const double> filtered);

  // Sets the mismatch, and adds it to the warning. That allocates when the alarm first rises.
  void Report(StepResult& result) const;
  void Exchange(Archive& archive);

 private:
  const CheckedProblem& problem_;
  estimation::Alarm alarm_;
  bool has_before_ = false;
  std::vector<double> before_, predicted_;
};

}  // namespace trmpc
