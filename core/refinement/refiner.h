#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "core/base/archive.h"
#include "core/base/shared_scratch.h"
#include "core/refinement/smoothing.h"
#include "core/refinement/sqp.h"
#include "trmpc/options.h"

namespace trmpc {

// Takes plans to their nearest optimum, with Sqp, and keeps the best: the leader. Plans rank by
// their true rollouts, so maps and jumps can do no harm. While smoothing is at work, each pays its
// charge in that ranking.
class Refiner {
 public:
  struct Workspace : Scratch {
    explicit Workspace(const Sizes& size) : sqp(size), challenger(size) {}
    Sqp sqp;
    Solution challenger;
  };
  using Loan = SharedScratch<Workspace>::Loan;

  Refiner(const ModelShape& shape, Derivatives& derivatives);
  static int64_t MemoryBound(const ModelShape& shape, const Sparsity& sparsity);
  // The operations in `passes`, if the derivatives of one step take so many.
  static int64_t WorkBound(const ModelShape& shape, int64_t passes, int64_t operations);

  struct Task {
    const Envelope* envelope = nullptr;
    Executor* executor = nullptr;
    int passes = 0;
    double smoothing = 0;  // 0 unless leaps are to be charged
    // Whether this step has time for a check that is due only now and then.
    bool thorough = false;
  };

  // Begins a control step, `elapsed` steps after the last; without that, afresh. Keep the loan
  // until the step's last start is done.
  [[nodiscard]] Loan Begin(const Task& task, std::optional<double> elapsed);

  // The starts, any of which may give a new leader. Resume follows the last step's leader, shifted
  // to `plan`, with its feedback; false if there was none, or it has no finite cost now.
  bool Resume(std::span<const double> plan);
  // As if the state stayed as it is: on an unstable plant, no rollout gives a usable start.
  void StartAtRest(std::span<const double> plan);
  void StartFrom(std::span<const double> plan, const Steering* steering = nullptr);
  // StartFrom, if this sampled plan ranks before the leader as it is.
  void Consider(std::span<const double> plan, Score score, const Steering* steering = nullptr);

  const Solution& leader() const { return leader_; }
  // In this step, another start has done clearly better than the resumed one.
  bool overtaken() const { return overtaken_; }
  // Resume has stopped where its model still promises a clear gain, as at a jump or a wall.
  bool stalled() const { return stalled_; }
  bool cut_short() const { return cut_short_; }

  void Exchange(Archive& archive);

 private:
  // A plan without a past must be finished now; one that goes on from step to step need not be.
  enum class Aim : uint8_t { kFinish, kKeepUp, kCompare };

  void RollOut(std::span<const double> plan, const Steering* steering, bool holds_state = false);
  int BestStart() const;
  void Challenge();
  void CheckSmoothing();
  void Improve(Aim aim, int lane, Solution& solution, double leap_weight, Score rival = {});
  double ClearGain() const;
  Score Rank(const Totals& totals) const { return totals.Charged(leap_weight_); }

  Sizes size_;
  double dt_;
  Derivatives& derivatives_;
  SharedScratch<Workspace> scratch_;
  Workspace* work_ = nullptr;  // While the loan lasts
  Solution leader_;
  std::vector<double> offsets_;

  Task task_;
  SmoothingBudget budget_;
  double leap_weight_ = 0;
  double peak_variation_ = 0;
  bool resumable_ = false;
  bool overtaken_ = false;
  bool stalled_ = false;
  bool cut_short_ = false;
};

}  // namespace trmpc
