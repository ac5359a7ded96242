#include "core/refinement/sqp.h"

#include <algorithm>
#include <cmath>

#include "core/refinement/active_set.h"

namespace trmpc {
namespace {

using Side = Subproblem::Row::Side;

constexpr int kGuesses = 5;
constexpr double kLeastDamping = 1e-5, kMostDamping = 1e12;
constexpr int kMostFailures = 3;  // In a row

// Once little gain is left, passes only repair what the last has broken. Each is so many times as
// damped as the one before, with margins and penalties so many times as large.
constexpr double kEscalation = 4;
constexpr double kRepairDamping = 0.1;
constexpr int kMostRepairs = 6, kPassesForRepairs = 2;
// What a full step leaves broken is its error, and the next step's will be far less.
constexpr double kMarginShare = 0.05;

// A start that would not reach its rival with so many times the predicted gain is given up.
constexpr double kHope = 5;

}  // namespace

Sqp::Sqp(const Sizes& size)
    : size_(size),
      forward_(size),
      problem_(size),
      interior_point_(size),
      merit_(size),
      trajectory_(size),
      next_(size),
      spare_(size),
      plan_(static_cast<size_t>(size.controls) * size.horizon),
      feedforward_(plan_.size()),
      correction_(plan_.size()),
      policy_(size.states, size.controls, size.horizon),
      results_(size.At(size.sparsity.results())) {}

int64_t Sqp::MemoryBound(const Sizes& size) {
  const int rows = size.sparsity.results() + 6 * (size.rows() + size.sparsity.constraints) +
                   (size.controls + 1) * (size.states + size.controls);
  return ForwardPass::MemoryBound(size) + Subproblem::MemoryBound(size) +
         InteriorPoint::MemoryBound(size) + size.At(rows) * sizeof(double);
}

void Sqp::Begin(Derivatives& derivatives) {
  derivatives_ = &derivatives;
  forward_.Begin(derivatives);
}

bool Sqp::Run(const Task& task, int lane, Solution& solution) {
  solution.totals = {};
  missed_gain_ = 0;
  problem_.scales = solution.scales;
  forward_.Read(lane, next_);
  if (Improves(task, lane, 0, solution.totals)) Keep(next_, solution);
  AdoptNext();
  Progress progress{task.tolerance};
  Step step;
  for (int pass = 0; pass < task.passes; ++pass, progress.share *= task.loosening) {
    if (task.executor.OutOfTime()) return false;
    if (pass == 0 || step.length > 0) Linearize(solution);
    step = RunPass(task, step, progress, solution);
    if (progress.failures == kMostFailures) break;
    if (step.had_gaps) continue;

    const Score score = trajectory_.totals.Charged(task.leap_weight);
    const bool hopeless = task.rival.violation == 0 && pass > 0 && step.length > 0 &&
                          score.cost - kHope * step.predicted > task.rival.cost;
    if (hopeless) break;
    if (progress.repairs == 0 && pass + 1 + kPassesForRepairs < task.passes &&
        !HasSettled(step, progress))
      continue;
    if (!NeedsRepair(task, progress, solution) || ++progress.repairs > kMostRepairs) break;
  }
  return true;
}

Sqp::Step Sqp::RunPass(const Task& task, const Step& last, Progress& progress, Solution& solution) {
  constexpr double kSubproblemShare = 1e-3;
  const double urgency = std::pow(kEscalation, progress.repairs);
  merit_.SetMargins(trajectory_, results_,
                    last.length == 1 && merit_.mendable() ? kMarginShare * urgency : 0,
                    progress.repairs > 1);
  problem_.damping = progress.repairs > 0 ? std::max(solution.damping, kRepairDamping) * urgency
                                          : solution.damping;
  SolveSubproblem(task, kSubproblemShare * Tolerance(progress), solution);

  const double cost = trajectory_.totals.score.cost;
  const Step step = SearchLine(task, Tolerance(progress), urgency, solution);
  progress.gained += std::abs(trajectory_.totals.score.cost - cost);
  progress.shortened |= step.length < 1 && !step.had_gaps;
  progress.failures = step.length > 0 ? 0 : progress.failures + 1;
  if (step.length == 0) missed_gain_ = std::max(missed_gain_, step.predicted);
  if (progress.repairs == 0) AdaptDamping(step, solution.damping);
  return step;
}

// The gain stands in where the cost is all in the last step, and so has no variation; a trace of
// the cost does where the plan stands still.
double Sqp::Tolerance(const Progress& progress) const {
  constexpr double kTrace = 1e-4;
  const double cost = std::abs(trajectory_.totals.score.cost);
  return progress.share *
         (trajectory_.totals.variation + std::clamp(progress.gained, kTrace * cost, cost));
}

bool Sqp::HasSettled(const Step& step, const Progress& progress) const {
  // After a full Newton step, what is left is about the model's error and a little of the step.
  constexpr double kExact = 1e-7, kLeftOver = 0.02, kShareOfHopeless = 1e-3;
  const bool newton = step.length == 1 && problem_.damping == 0;
  const double error = std::abs(step.predicted - step.gain);
  if (newton && problem_.Error() > Tolerance(progress))
    return step.predicted <= Tolerance(progress);
  if (newton && error <= kExact * step.predicted) return true;
  const double left = newton            ? error + kLeftOver * step.predicted
                      : step.length > 0 ? step.gain
                                        : step.predicted;
  const double hopeless = merit_.mendable() ? 0 : kShareOfHopeless * merit_.penalty();
  return left <= Tolerance(progress) + hopeless && (progress.shortened || !step.damped);
}

bool Sqp::NeedsRepair(const Task& task, const Progress& progress, const Solution& solution) const {
  const Score now = trajectory_.totals.Charged(task.leap_weight);
  const Score kept = solution.totals.Charged(task.leap_weight);
  const double price = merit_.penalty() / std::pow(kEscalation, progress.repairs);
  const bool has_as_good =
      kept.violation == 0 && kept.cost <= now.cost + price + Tolerance(progress);
  return now.violation > 0 && !has_as_good && merit_.mendable() &&
         trajectory_.totals.blind_violation == 0;
}

void Sqp::AdoptNext() {
  std::swap(trajectory_, next_);
  trajectory_.Read(size_, plan_, policy_);
}

void Sqp::Linearize(const Solution& solution) {
  std::copy_n(solution.multipliers.begin(), size_.At(size_.sparsity.constraints),
              trajectory_.rows.begin() + size_.At(size_.rows()));
  derivatives_->Linearize(trajectory_.rows.data(), size_.stride, results_.data());
  // Where a function has no derivative, the line search has to do without.
  for (double& value : std::span(results_).subspan(size_.At(size_.edges())))
    value = std::abs(value) < 1e100 ? value : 0;
}

void Sqp::SolveSubproblem(const Task& task, double tolerance, Solution& solution) {
  problem_.Build({task.envelope, trajectory_, results_, merit_.prices().margins, task.leap_weight});
  const auto multiplier = [&](const Subproblem::Row& row) -> double& {
    return solution.multipliers[size_.At(row.family, row.step)];
  };
  for (Subproblem::Row& row : problem_.rows) {
    const bool kink = problem_.IsKink(row);
    const bool on = multiplier(row) != 0 || (row.lower < 0 && row.upper > 0) ||
                    (!kink && row.value > row.tolerance);
    row.side = on ? Side::kOn : kink && row.upper == 0 ? Side::kAbove : Side::kBelow;
    row.multiplier = kink ? 0 : multiplier(row);
  }
  const auto survey = [&] {
    problem_.Survey();
    problem_.scales.variation = trajectory_.totals.variation;
    solution.scales = problem_.scales;
  };
  const bool suited = problem_.scales.Suit(trajectory_.totals);
  if (!suited) survey();
  if (!SolveByActiveSet(problem_, kGuesses, tolerance)) {
    if (suited) survey();
    interior_point_.Solve(problem_, tolerance, task.executor);
  }
  std::ranges::fill(solution.multipliers, 0);
  for (const Subproblem::Row& row : problem_.rows) {
    if (problem_.IsKink(row)) {
      multiplier(row) = row.side == Side::kOn;
    } else if (row.side != Side::kBelow || row.lower < 0) {
      multiplier(row) = std::abs(row.multiplier) < 1e90 ? row.multiplier : 0;
    }
  }
  ReadPolicy(solution);
}

void Sqp::ReadPolicy(Solution& solution) {
  const Riccati& riccati = problem_.riccati();
  std::ranges::fill(policy_.gains, 0);
  for (int step = 0; step < size_.horizon; ++step) {
    for (int c = 0; c < size_.controls; ++c) {
      std::transform(riccati.Gains(step, c), riccati.Gains(step, c) + riccati.observed,
                     &policy_.gains[policy_.GainsAt(step, c)],
                     [](double gain) { return std::abs(gain) < 1e90 ? gain : 0; });
    }
  }
  feedforward_ = riccati.feedforward;
  // A control at a bound stays exactly there: it is sent just beyond, and clipped.
  for (const Subproblem::Row& row : problem_.rows) {
    const int limit = row.family - size_.edges(), c = limit / Sizes::kLimits;
    const int kind = limit % Sizes::kLimits;
    if (limit < 0 || kind > Sizes::kLower || row.side != Side::kOn ||
        std::abs(row.reached) > row.tolerance)
      continue;
    std::fill_n(&policy_.gains[policy_.GainsAt(row.step, c)], policy_.observed(), 0);
    feedforward_[row.step * size_.controls + c] =
        (kind == Sizes::kUpper ? 1 : -1) * (row.tolerance - row.value);
  }
  solution.policy.gains = policy_.gains;
}

void Sqp::AdaptDamping(const Step& step, double& damping) const {
  constexpr double kGoodRatio = 0.7, kFastEasing = 10, kSlowEasing = 2;
  constexpr double kNegligible = 1e-12, kShortest = 0.03, kShareOfMissing = 0.3, kMostRaise = 1e3;
  if (step.length == 1) {
    damping /= step.gain > kGoodRatio * step.predicted ? kFastEasing : kSlowEasing;
    if (damping <= kLeastDamping) damping = 0;
    return;
  }
  if (step.length == 0 && !(step.predicted > kNegligible * trajectory_.totals.variation)) return;
  // The curvature along the step that would have made a full one that long.
  const double length = std::max(step.length, kShortest);
  const double missing = 2 * std::abs(step.predicted) * (1 / length - 1) / step.squared_move;
  const double raised = damping + kShareOfMissing * (std::isfinite(missing) ? missing : 1);
  damping = std::clamp(raised, kLeastDamping, std::min(kMostDamping, kMostRaise * damping + 1));
}

}  // namespace trmpc
