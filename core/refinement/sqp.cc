#include "core/refinement/sqp.h"

#include <algorithm>
#include <cmath>

#include "core/refinement/active_set.h"

namespace trmpc {
namespace {

using Side = Subproblem::Row::Side;

constexpr ForwardPass::Numbers kLongSteps = {1, 0.6, 0.3, 0.12},
                               kShortSteps = {0.04, 0.01, 2e-3, 2e-4};
constexpr int kGuesses = 5;
constexpr double kLeastDamping = 1e-5, kMostDamping = 1e12;
constexpr int kMostFailures = 3;  // In a row
constexpr int kMostRepairs = 6;
constexpr double kRounding = 1e-14;
constexpr double kLeastScale = 1e-4;  // Of the cost, for a plan that stands still

}  // namespace

Sqp::Sqp(const Sizes& size, Derivatives& derivatives)
    : size_(size),
      derivatives_(derivatives),
      forward_(size, derivatives),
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

bool Sqp::Run(const Task& task, int lane, Solution& solution) {
  solution.totals = {};
  missed_gain_ = 0;
  problem_.scales = solution.scales;
  forward_.Read(lane, next_);
  if (Improves(task, lane, 0, solution.totals)) Keep(next_, solution);
  AdoptNext();
  double share = task.tolerance, gained = 0;
  int failures = 0, repairs = 0;
  bool shortened = false;
  Step step;
  for (int pass = 0; pass < task.passes; ++pass, share *= task.loosening) {
    if (task.executor.OutOfTime()) return false;
    if (pass == 0 || step.length > 0) Linearize(solution);
    // What a full step leaves broken is its error, and the next step's will be far less. While
    // only repairs are left, steps get shorter and margins wider until one lands inside.
    const double growth = std::pow(4, repairs);
    merit_.SetMargins(trajectory_, results_,
                      step.length == 1 && merit_.mendable() ? 0.05 * growth : 0, repairs > 1);
    problem_.damping = repairs > 0 ? std::max(solution.damping, 0.1) * growth : solution.damping;
    // The gain stands in where the cost is all in the last step, and so has no variation.
    const auto tolerance = [&] {
      const Totals& totals = trajectory_.totals;
      const double cost = std::abs(totals.score.cost);
      return share * (totals.variation + std::clamp(gained, kLeastScale * cost, cost));
    };
    SolveSubproblem(task, 1e-3 * tolerance(), solution);

    const bool had_gaps = trajectory_.has_gaps;
    const double cost_before = trajectory_.totals.score.cost;
    step = SearchLine(task, tolerance(), growth, solution);
    gained += std::abs(trajectory_.totals.score.cost - cost_before);
    if (repairs == 0) AdaptDamping(step, solution.damping);
    failures = step.length > 0 ? 0 : failures + 1;
    if (failures > 0) missed_gain_ = std::max(missed_gain_, step.predicted);
    if (failures == kMostFailures) break;
    if (had_gaps) continue;

    const Score score = trajectory_.totals.Charged(task.leap_weight);
    if (task.rival.violation == 0 && pass > 0 && step.length > 0 &&
        score.cost - 5 * step.predicted > task.rival.cost)
      break;
    shortened |= step.length < 1;
    // What is left is about the model's error, and a little of the step itself.
    const double left = step.length == 1 && problem_.damping == 0
                            ? std::abs(step.predicted - step.gain) + 0.02 * step.predicted
                        : step.length > 0 ? step.gain
                                          : step.predicted;
    const bool exact = step.length == 1 && problem_.damping == 0 &&
                       std::abs(step.predicted - step.gain) <= 1e-7 * step.predicted;
    const double enough = tolerance() + (merit_.mendable() ? 0 : 1e-2 * merit_.penalty()) +
                          kRounding * std::abs(score.cost);
    const bool settled = repairs > 0 || exact || pass + 3 >= task.passes ||
                         (left <= enough && (shortened || !step.damped));
    if (!settled) continue;
    const Score kept = solution.totals.Charged(task.leap_weight);
    if (kept.violation == 0 && kept.cost <= score.cost + merit_.penalty() / growth + tolerance())
      break;
    if (score.violation == 0 || !merit_.mendable() || trajectory_.totals.blind_violation > 0 ||
        ++repairs > kMostRepairs)
      break;
  }
  return true;
}

void Sqp::AdoptNext() {
  std::swap(trajectory_, next_);
  trajectory_.Read(size_, plan_, policy_);
}

bool Sqp::Improves(const Task& task, int lane, double slack, const Totals& best) const {
  Score score = forward_.totals(lane).Charged(task.leap_weight);
  score.cost -= slack;
  return !forward_.has_gaps(lane) && score.usable() && score < best.Charged(task.leap_weight);
}

void Sqp::Keep(const Trajectory& trajectory, Solution& solution) const {
  solution.totals = trajectory.totals;
  trajectory.Read(size_, solution.plan, solution.policy);
}

void Sqp::Linearize(const Solution& solution) {
  std::copy_n(solution.multipliers.begin(), size_.At(size_.sparsity.constraints),
              trajectory_.rows.begin() + size_.At(size_.rows()));
  derivatives_.Linearize(trajectory_.rows.data(), size_.stride, results_.data());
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

Sqp::Step Sqp::SearchLine(const Task& task, double tolerance, double urgency, Solution& solution) {
  const Totals now = trajectory_.totals;
  const double change = problem_.CostChange();
  const double scale = std::abs(change) + tolerance;
  merit_.SetWeights(problem_, results_, scale > 0 ? scale : problem_.scales.cost, urgency);
  Step step{.predicted = merit_.relief() - change};
  // All gaps shrink by one factor, so one price that makes closing them pay will do.
  const double gap_price =
      trajectory_.has_gaps ? 2 * std::abs(step.predicted) + problem_.scales.cost : 0;
  step.predicted += gap_price;
  step.squared_move = problem_.SquaredMove();
  step.damped = problem_.damping * step.squared_move > step.predicted / 4;
  if (now.score.violation == 0 && !trajectory_.has_gaps &&
      !(std::abs(step.predicted) > 1e-16 * now.variation))
    return step;

  const Baseline baseline{now.Charged(task.leap_weight).cost + merit_.penalty() + gap_price,
                          gap_price};
  std::ranges::fill(correction_, 0);
  TryLengths(task, kLongSteps, baseline, step, solution);
  const Totals& full = forward_.totals(0);
  if (step.length < 1 && !trajectory_.has_gaps && full.score.usable() &&
      full.score.violation > full.blind_violation && 1) {
    CorrectForCurvature();
    TryLengths(task, kLongSteps, baseline, step, solution);
  }
  if (step.length == 0 && (step.predicted > tolerance || now.score.violation > 0))
    TryLengths(task, kShortSteps, baseline, step, solution);
  if (step.length > 0) AdoptNext();
  return step;
}

void Sqp::TryLengths(const Task& task, const ForwardPass::Numbers& lengths,
                     const Baseline& baseline, Step& step, Solution& solution) {
  const auto controls = [&](int at, int c, double* lanes) {
    const int place = at * size_.controls + c;
    for (int lane = 0; lane < ForwardPass::kLanes; ++lane) {
      lanes[lane] = plan_[c * size_.horizon + at] +
                    lengths[lane] * (feedforward_[place] + lengths[lane] * correction_[place]);
    }
  };
  const Steering steering{policy_, task.envelope};
  const ForwardPass::Prices prices = merit_.prices();
  ForwardPass::Task rollout{steering, controls, 0, &prices,
                            trajectory_.has_gaps ? &trajectory_ : nullptr};
  std::ranges::transform(lengths, rollout.gap_shares.begin(), [](double x) { return 1 - x; });
  forward_.Run(rollout);

  const double rounding = kRounding * std::abs(baseline.merit);
  int best = -1;
  for (int lane = 0; lane < ForwardPass::kLanes; ++lane) {
    const Totals& totals = forward_.totals(lane);
    const double gain = baseline.merit - totals.Charged(task.leap_weight).cost -
                        forward_.penalty(lane) - (1 - lengths[lane]) * baseline.gap_price;
    // Where rounding hides the difference, the model knows best.
    const double needed = step.length > 0      ? step.gain + rounding
                          : lengths[lane] == 1 ? -rounding
                                               : 0;
    const bool through_wall =
        totals.blind_violation > trajectory_.totals.blind_violation && !trajectory_.has_gaps;
    if (!totals.score.usable() || through_wall || !(gain > needed)) continue;
    best = lane;
    step.gain = gain;
    step.length = lengths[lane];
  }
  if (best >= 0) forward_.Read(best, next_);
  // No plan is to win by using up an equality's tolerance.
  const double leeway = trajectory_.totals.score.violation == 0 ? merit_.penalty() : 0;
  if (best >= 0 && Improves(task, best, rounding + leeway, solution.totals)) Keep(next_, solution);
  // A shorter step may meet constraints that the best one breaks.
  for (int lane = 0; lane < ForwardPass::kLanes; ++lane) {
    if (lane == best || !Improves(task, lane, -rounding - forward_.penalty(lane), solution.totals))
      continue;
    forward_.Read(lane, spare_);
    Keep(spare_, solution);
  }
}

// The second-order correction: a step along a curved edge leaves it, and may be refused for that
// alone. This bends the step by what the full one missed.
void Sqp::CorrectForCurvature() {
  const std::vector<double>& feedforward = problem_.riccati().feedforward;
  correction_ = feedforward;
  for (Subproblem::Row& row : problem_.rows) {
    if (row.family >= size_.sparsity.constraints) continue;
    const bool equality = size_.sparsity.edges[row.family] == Sparsity::EdgeKind::kEquality;
    const double margin = equality ? 0 : merit_.prices().margins[size_.At(row.family, row.step)];
    const double miss = forward_.FirstLaneEdge(row.family, row.step) + margin - row.reached;
    if (std::isfinite(miss)) row.rest -= miss;
  }
  problem_.Resolve();
  std::ranges::transform(feedforward, correction_, correction_.begin(), std::minus());
}

void Sqp::AdaptDamping(const Step& step, double& damping) const {
  if (step.length == 1) {
    const double eased = damping / (step.gain > 0.7 * step.predicted ? 10 : 2);
    damping = eased > kLeastDamping ? eased : 0;
    return;
  }
  if (step.length == 0 && !(step.predicted > 1e-12 * trajectory_.totals.variation)) return;
  // The curvature along the step that would have made a full one that long.
  const double length = std::max(step.length, 0.03);
  const double missing = 2 * std::abs(step.predicted) * (1 / length - 1) / step.squared_move;
  const double raised = damping + 0.3 * (std::isfinite(missing) ? missing : 1);
  damping = std::clamp(raised, kLeastDamping, std::min(kMostDamping, 1e3 * damping + 1));
}

}  // namespace trmpc
