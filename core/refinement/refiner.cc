#include "core/refinement/refiner.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/limits.h"
#include "core/refinement/smoothing.h"

namespace trmpc {
namespace {

constexpr double kPeakFading = 0.99;
constexpr int kMostTrialPasses = 8;

}  // namespace

Refiner::Refiner(const ModelShape& shape, Derivatives& derivatives)
    : size_(shape, derivatives.sparsity()),
      dt_(shape.dt),
      derivatives_(derivatives),
      // Sessions of one problem have one sparsity, which outlives them.
      scratch_(fmt::to_string(fmt::ptr(&size_.sparsity)),
               [size = size_] { return std::make_unique<Workspace>(size); }),
      leader_(size_),
      offsets_(size_.states) {}

int64_t Refiner::MemoryBound(const ModelShape& shape, const Sparsity& sparsity) {
  const Sizes size(shape, sparsity);
  const int rows = size.families() + (size.controls + 2) * (size.states + size.controls);
  return Sqp::MemoryBound(size) + 2 * size.At(rows) * sizeof(double);
}

int64_t Refiner::WorkBound(const ModelShape& shape, int64_t passes, int64_t operations) {
  const int64_t variables = shape.states.size() + 2 * shape.controls.size();
  const int64_t riccati = 4 * variables * variables * variables;
  return passes * shape.horizon * (operations + riccati);
}

Refiner::Loan Refiner::Begin(const Task& task, std::optional<double> elapsed) {
  Loan loan = scratch_.Borrow();
  work_ = loan.get();
  task_ = task;
  leap_weight_ = 0;
  overtaken_ = stalled_ = cut_short_ = false;
  work_->sqp.Begin(derivatives_);
  resumable_ = elapsed && leader_.totals.score.usable();
  leader_.totals = {};
  if (!resumable_) {
    leader_.scales.cost = 0;
    budget_ = {};
    peak_variation_ = 0;
    return loan;
  }
  leader_.policy.Shift(*elapsed);
  // A multiplier of the last state stays there, and one of the step before fills the tail.
  const int whole = static_cast<int>(std::min<double>(std::round(*elapsed), size_.horizon));
  for (int family = 0; family < size_.families() && whole > 0; ++family) {
    double* steps = &leader_.multipliers[size_.At(family)];
    for (int step = 0; step < size_.horizon; ++step)
      steps[step] = steps[std::min(step + whole, size_.horizon - 1)];
  }
  leader_.damping *= 0.3;
  return loan;
}

bool Refiner::Resume(std::span<const double> plan) {
  if (!resumable_) return false;
  ForwardPass& forward = work_->sqp.forward();
  const Policy& policy = leader_.policy;
  for (int i = 0; i < size_.states; ++i) offsets_[i] = forward.start()[i] - policy.nominal[i];
  // Lane 0 has no feedback, and lane 1 steers back to the plan. The others keep the state's offset
  // from it, or half of that, which suits an angle that has wrapped or a position that has jumped.
  const auto controls = [&](int step, int c, double* lanes) {
    const double pull = std::inner_product(offsets_.begin(), offsets_.end(),
                                           &policy.gains[policy.GainsAt(step, c)], 0.0);
    lanes[0] = lanes[1] = plan[c * size_.horizon + step];
    lanes[2] = lanes[0] - pull;
    lanes[3] = lanes[0] - pull / 2;
  };
  forward.Run({{policy, *task_.envelope}, controls, 1});
  const int best = BestStart();
  if (best < 0) return false;
  // Lanes 1 and 2 differ only as far as the state is not the one that was predicted.
  budget_.NoteSurprise(forward.totals(1).score.cost - forward.totals(2).score.cost);
  leap_weight_ =
      budget_.Weight(task_.smoothing, dt_, forward.totals(best).variation, size_.horizon);
  Improve(Aim::kKeepUp, best, leader_, leap_weight_);
  peak_variation_ =
      std::clamp(leader_.totals.variation, kPeakFading * peak_variation_, kMaxMagnitude);
  stalled_ = work_->sqp.missed_gain() > ClearGain();
  if (leap_weight_ > 0 && (task_.thorough || budget_.in_doubt()) && !cut_short_) CheckSmoothing();
  return true;
}

// A tail that breaks a constraint a little is soon mended; a rollout that ran away is not.
int Refiner::BestStart() const {
  const ForwardPass& forward = work_->sqp.forward();
  const auto score = [&](int lane) { return forward.totals(lane).score; };
  double least = INFINITY;
  for (int lane = 0; lane < ForwardPass::kLanes; ++lane) {
    if (score(lane).usable()) least = std::min(least, score(lane).violation);
  }
  const double tolerated = least == 0 && leader_.unstable ? INFINITY : 2 * least;
  int best = -1;
  for (int lane = 0; lane < ForwardPass::kLanes; ++lane) {
    if (!score(lane).usable() || score(lane).violation > tolerated) continue;
    if (best < 0 || score(lane).cost < score(best).cost) best = lane;
  }
  return best;
}

// Measures what smoothing costs, by refining the leader without it.
void Refiner::CheckSmoothing() {
  Solution& challenger = work_->challenger;
  challenger = leader_;
  const Steering steering{leader_.policy, *task_.envelope};
  RollOut(leader_.plan, &steering);
  Improve(Aim::kCompare, 0, challenger, 0);
  const Score exact = challenger.totals.score, smoothed = leader_.totals.score;
  const double loss = exact.violation <= smoothed.violation ? smoothed.cost - exact.cost : 0;
  const double kept = budget_.Charge(loss, leader_.totals);
  if (kept >= 0.5) return;  // A lighter charge will do.
  leap_weight_ = 0;
  std::swap(leader_, challenger);
}

void Refiner::RollOut(std::span<const double> plan, const Steering* steering, bool holds_state) {
  const auto controls = [&](int step, int c, double* lanes) {
    std::fill_n(lanes, ForwardPass::kLanes, plan[c * size_.horizon + step]);
  };
  const Steering unused{leader_.policy, *task_.envelope};
  work_->sqp.forward().Run({.steering = steering != nullptr ? *steering : unused,
                            .controls = controls,
                            .open_lanes = steering != nullptr ? 0 : ForwardPass::kLanes,
                            .holds_state = holds_state});
}

void Refiner::StartAtRest(std::span<const double> plan) {
  RollOut(plan, nullptr, /*holds_state=*/true);
  Challenge();
}

void Refiner::StartFrom(std::span<const double> plan, const Steering* steering) {
  RollOut(plan, steering);
  Challenge();
}

void Refiner::Challenge() {
  if (!work_->sqp.forward().totals(0).score.usable()) return;
  Solution& challenger = work_->challenger;
  std::ranges::fill(challenger.multipliers, 0);
  std::ranges::fill(challenger.policy.gains, 0);
  challenger.scales = leader_.scales;
  challenger.damping = 0;
  challenger.unstable = false;
  const Aim aim = !resumable_ || !leader_.totals.score.usable() ? Aim::kFinish
                  : leader_.totals.score.violation > 0          ? Aim::kKeepUp
                                                                : Aim::kCompare;
  Improve(aim, 0, challenger, leap_weight_, Rank(leader_.totals));
  Score rank = Rank(challenger.totals);
  if (!RanksBefore(rank, Rank(leader_.totals))) return;
  rank.cost += ClearGain();
  overtaken_ |= RanksBefore(rank, Rank(leader_.totals));
  std::swap(leader_, challenger);
}

void Refiner::Improve(Aim aim, int lane, Solution& solution, double leap_weight, Score rival) {
  Sqp::Task task{*task_.envelope, *task_.executor, leap_weight, task_.passes, 0, 2, rival};
  switch (aim) {
    case Aim::kFinish:
      task.tolerance = 1e-7;
      task.loosening = 1.3;
      break;
    case Aim::kKeepUp:
      task.tolerance = 5e-5;
      break;
    case Aim::kCompare:
      task.tolerance = 1e-3;
      task.passes = std::min<int>(task.passes, kMostTrialPasses);
  }
  cut_short_ |= !work_->sqp.Run(task, lane, solution);
  // Growth by a power of time stays below this; exponential growth at it is a thousandfold in all.
  constexpr double kUnstableGrowth = 30;
  if (!cut_short_ && (task_.thorough || &solution != &leader_))
    solution.unstable = work_->sqp.Growth() > kUnstableGrowth;
}

void Refiner::Consider(std::span<const double> plan, Score score, const Steering* steering) {
  if (!score.usable() || std::ranges::equal(plan, leader_.plan)) return;
  const Totals& leader = leader_.totals;
  if (leap_weight_ > 0 && score.violation <= leader.score.violation) {
    // At a jump of the cost, only a sample can show what smoothing loses.
    const double loss = leader.score.cost - score.cost;
    if (loss > budget_.Allowance(leader)) {
      budget_.Charge(loss, leader);
      leap_weight_ = 0;
    }
    const std::span<const double> previous = work_->sqp.forward().start().last(size_.controls);
    score.cost += leap_weight_ * LeapCharge(*task_.envelope, previous, plan);
  }
  if (RanksBefore(score, Rank(leader))) StartFrom(plan, steering);
}

// Near the goal the cost's variation vanishes, and any gain would look large beside it.
double Refiner::ClearGain() const {
  constexpr double kShare = 3e-3, kShareOfPeak = 1e-3, kRounding = 1e-9;
  return kShare * std::max(leader_.totals.variation, kShareOfPeak * peak_variation_) +
         kRounding * std::abs(leader_.totals.score.cost);
}

void Refiner::Exchange(Archive& archive) {
  if (!archive.restoring() && !leader_.totals.score.usable()) return;
  const bool has_policy = archive.NewField("feedback", [&] {
    archive.Hints(leader_.policy.nominal);
    archive.Numbers(leader_.policy.gains);
    archive.Number(leader_.damping, 0);
    archive.Flag(leader_.unstable);
    archive.Number(peak_variation_, 0, kMaxMagnitude);
  });
  archive.NewField("smoothing budget", [&] { budget_.Exchange(archive); });
  if (archive.restoring() && has_policy) leader_.totals.score = {0, 0};
  // A release that finds other edges in the problem does without these.
  archive.NewField(fmt::format("multipliers of {} families", size_.families()), [&] {
    archive.Numbers(leader_.multipliers);
    leader_.scales.Exchange(archive);
  });
}

}  // namespace trmpc
