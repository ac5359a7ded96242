// The part of Sqp that turns a solved subproblem into the next trajectory.
#include <algorithm>
#include <cmath>

#include "core/refinement/sqp.h"

namespace trmpc {
namespace {

constexpr ForwardPass::Numbers kLongSteps = {1, 0.6, 0.3, 0.12};
constexpr ForwardPass::Numbers kShortSteps = {0.04, 0.01, 2e-3, 2e-4};
constexpr double kMeritRounding = 1e-14;

}  // namespace

Sqp::Step Sqp::SearchLine(const Task& task, double tolerance, double urgency, Solution& solution) {
  const Totals now = trajectory_.totals;
  const double change = problem_.CostChange();
  const double scale = std::abs(change) + tolerance;
  merit_.SetWeights(problem_, results_, scale > 0 ? scale : problem_.scales.cost, urgency);
  Step step{.predicted = merit_.relief() - change, .had_gaps = trajectory_.has_gaps};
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
      full.score.violation > full.blind_violation) {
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

  const double rounding = kMeritRounding * std::abs(baseline.merit);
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

bool Sqp::Improves(const Task& task, int lane, double slack, const Totals& best) const {
  Score score = forward_.totals(lane).Charged(task.leap_weight);
  score.cost -= slack;
  return !forward_.has_gaps(lane) && score.usable() &&
         RanksBefore(score, best.Charged(task.leap_weight));
}

void Sqp::Keep(const Trajectory& trajectory, Solution& solution) const {
  solution.totals = trajectory.totals;
  trajectory.Read(size_, solution.plan, solution.policy);
}

}  // namespace trmpc
