#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/estimation/filter.h"

namespace trmpc::estimation {

// Learns a robot's params and filters its states. It keeps a few rival beliefs, and answers with
// the likeliest: at first one for each part of a delay's range, and after a surprise one for each
// of its causes, which are a push, a change of the params, or a model that is rougher than it
// claims. Mostly one is left. Allocates nothing after construction. docs/estimation.md has the
// method.
class Estimator {
 public:
  // `system` outlives it.
  Estimator(const System& system, std::span<const double> guesses);
  static int64_t MemoryBound(const System& system);
  // In a usual update, if a prediction takes so many operations.
  static int64_t Work(const System& system, int64_t operations);

  void Observe(const Reading& reading, Transition& transition);
  // For a reading that cannot be predicted. It keeps the params. `guess` has the unmeasured states.
  void Restart(const Reading& reading, std::span<const double> guess);
  // Without a deviation, the param may be anywhere in its range.
  void SetParam(int param, double value, std::optional<double> deviation);

  const Belief& leader() const { return beliefs_[0]; }
  // Of the leader's mean at this place, with what its rivals believe.
  double Deviation(int place) const;

  void Exchange(Archive& archive);

 private:
  void Respond(Belief& belief, Filter::Verdict verdict, const Reading& reading);
  void Roughen(Belief& belief) const;
  void AnswerTrends(const Reading& reading);
  bool HasGrossMiss(const Belief& belief) const;
  bool HasGrossTrend(const Belief& belief) const;
  // Adds `rival_` with its params unknown again.
  void AddChangedParams(const Reading& reading);
  // Adds `rival_` once for each part of the delays' ranges.
  void AddInCells();
  void AddRival(double log_weight);
  void Rank();
  bool IsRedundant(const Belief& belief) const;
  void FollowPaces(const Reading& reading);

  const System& system_;
  Filter filter_;
  std::vector<Belief> beliefs_;  // The first `count_` are alive, and the very first leads.
  int count_ = 1;
  Belief rival_;
  std::vector<double> speeds_, paces_;  // How far each state moves in a step: lately, and at most
  std::vector<double> before_, guesses_;
};

}  // namespace trmpc::estimation
