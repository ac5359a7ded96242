#include "core/controller/divergence.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/controller/trial_point.h"

namespace trmpc {
namespace {

constexpr int64_t kMostProbeWork = 3'000'000;
constexpr double kNegligibleTravel = 1e-6;
// A mechanism's motion is often chaotic, so finer steps differ also where all is well, and light
// links spin fast. Only a travel that no machine makes shows that it diverges.
constexpr double kImpossibleTravel = 1e6;

// The first state that travels `factor` times as far in `rough` as in `smooth`, or -1.
int FirstRunaway(std::span<const double> rough, std::span<const double> smooth, double factor) {
  for (size_t i = 0; i < rough.size(); ++i) {
    if (std::isinf(rough[i]) || rough[i] > factor * smooth[i] + kNegligibleTravel)
      return static_cast<int>(i);
  }
  return -1;
}

}  // namespace

DivergenceTest::DivergenceTest(const CheckedProblem& problem, Replay& replay)
    : problem_(problem),
      replay_(replay),
      coarse_(problem.shape.states.size()),
      fine_(coarse_.size()),
      finer_(coarse_.size()) {}

void DivergenceTest::MeasureTravel(const Moment& start, std::span<const double> plan, int pieces,
                                   std::vector<double>& travel) {
  replay_.Run(start, plan, {.pieces = pieces});
  std::ranges::fill(travel, 0);
  flung_ = -1;
  for (size_t i = 0; i < replay_.states().size(); ++i) {
    const size_t state = i % travel.size();
    const double distance = std::abs(replay_.states()[i] - start.state[state]);
    travel[state] = std::isnan(distance) ? INFINITY : std::max(travel[state], distance);
    if (flung_ < 0 && problem_.problem.of_mechanism[state] && distance > kImpossibleTravel)
      flung_ = static_cast<int>(state);
  }
}

bool DivergenceTest::BlowsUp(const Moment& start, std::span<const double> plan) {
  if (!problem_.problem.continuous) return false;
  MeasureTravel(start, plan, 1, coarse_);
  for (size_t i = 0; i < coarse_.size(); ++i) {
    const double most =
        problem_.problem.of_mechanism[i] ? kImpossibleTravel : 100 * (1 + std::abs(start.state[i]));
    if (!(coarse_[i] <= most)) return true;
  }
  return false;
}

std::string DivergenceTest::Advice(int state, std::string_view cure) const {
  return fmt::format(
      "state '{}' diverges at dt {}, because the dynamics are too fast for this step; {}",
      problem_.shape.states[state], problem_.shape.dt, cure);
}

std::string DivergenceTest::Diagnose(const Moment& start, std::span<const double> plan,
                                     double factor, int64_t most_work) {
  if (flung_ >= 0) {
    return Advice(flung_,
                  "use more substeps, or 'integrator implicitfast', or give light joints "
                  "'armature' or 'damping'");
  }
  const int64_t work = problem_.next.work() * problem_.shape.horizon;
  if (!problem_.problem.continuous || 2 * work > most_work) return "";
  fine_ = coarse_;
  for (int pieces = 1; pieces <= 16 * kMaxSubsteps && 2 * work * pieces <= most_work; pieces *= 2) {
    MeasureTravel(start, plan, 2 * pieces, finer_);
    if (FirstRunaway(fine_, finer_, 1.5) < 0 && FirstRunaway(finer_, fine_, 1.5) < 0) {
      const int state = FirstRunaway(coarse_, finer_, factor);
      if (state < 0) return "";
      const int substeps = pieces * problem_.problem.substeps;
      return Advice(state, substeps <= kMaxSubsteps
                               ? fmt::format("add 'substeps {}' to the 'integrator' line", substeps)
                               : "use a shorter dt as well as substeps");
    }
    std::swap(fine_, finer_);
  }
  return "";
}

std::string ProbeDivergence(const CheckedProblem& problem) {
  if (problem.most_operations * problem.shape.horizon > 100 * kMostProbeWork) return "";
  TrialPoint point(problem);
  Replay replay(problem, point.evaluator);
  for (double& value : point.state)
    value += 0.01;  // Off any equilibrium, where even a bad integrator rests.
  std::vector<double> plan;
  for (const double control : point.control)
    plan.resize(plan.size() + problem.shape.horizon, control);
  DivergenceTest test(problem, replay);
  const Moment start{point.state, point.control};
  // Finer steps say little of a mechanism, unless it blows up.
  if (!test.BlowsUp(start, plan) && problem.problem.has_mechanism()) return "";
  return test.Diagnose(start, plan, 3, kMostProbeWork);
}

}  // namespace trmpc
