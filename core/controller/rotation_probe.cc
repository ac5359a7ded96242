#include "core/controller/rotation_probe.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/controller/trial_point.h"
#include "core/sampling/random_key.h"

namespace trmpc {
namespace {

using Vector = std::vector<double>;

constexpr double kTurn = 2 * std::numbers::pi;
constexpr int64_t kMostRotationWork = 100'000'000;
constexpr int kRunsForState = 6;

bool AreAlike(const Vector& a, const Vector& b) {
  return std::ranges::equal(
      a, b, [](double x, double y) { return std::abs(x - y) <= 1e-11 * (1 + std::abs(x)); });
}

class RotationProbe {
 public:
  explicit RotationProbe(const CheckedProblem& problem) : problem_(problem), point_(problem) {
    for (size_t i = 0; i < point_.state.size(); ++i)
      point_.state[i] += 0.1 + 0.3 * UniformFromKey(MixKey(0, i));
    next_ = Next(point_.state);
    cost_ = Cost(point_.state);
  }

  // A position can move by a turn too, but then any other move is as harmless.
  bool IsAngle(int state) {
    const auto harms_dynamics = [&](double move) {
      Vector next = Next(Moved(state, move));
      next[state] = next_[state] + std::remainder(next[state] - move - next_[state], kTurn);
      return !AreAlike(next, next_);
    };
    const auto harms_cost = [&](double move) { return !AreAlike(Cost(Moved(state, move)), cost_); };
    return !harms_dynamics(kTurn) && (harms_dynamics(1) || (harms_cost(1) && !harms_cost(kTurn)));
  }

  bool IsQuaternion(int first) {
    const auto length = [&](const Vector& state) {
      return std::sqrt(estimation::Dot(&state[first], &state[first], 4));
    };
    const auto scaled = [&](Vector state, double factor) {
      for (double& value : std::span(state).subspan(first, 4)) value *= factor;
      return state;
    };
    const Vector state = scaled(point_.state, 1 / length(point_.state));
    const Vector next = Next(state);
    double turned = 0;
    for (int i = first; i < first + 4; ++i) turned += std::abs(next[i] - state[i]);
    return std::abs(length(next) - 1) < 0.1 * turned &&
           AreAlike(Next(scaled(state, -1)), scaled(next, -1));
  }

 private:
  Vector Moved(int state, double move) const {
    Vector moved = point_.state;
    moved[state] += move;
    return moved;
  }
  const Bindings& At(const Vector& state) {
    point_.evaluator.SetStepLength(problem_.shape.dt);
    return point_.evaluator.Bind({state, point_.control}, {}, 0);
  }
  Vector Next(const Vector& state) { return problem_.next.Run(At(state)); }
  Vector Cost(const Vector& state) {
    Vector terms = problem_.stage.Run(At(state));
    std::ranges::copy(problem_.terminal.Run(At(state)), std::back_inserter(terms));
    return terms;
  }

  const CheckedProblem& problem_;
  TrialPoint point_;
  Vector next_, cost_;
};

}  // namespace

estimation::Rotations FindRotations(const CheckedProblem& checked) {
  const Problem& problem = checked.problem;
  estimation::Rotations rotations{problem.hinges, problem.quaternions};
  const int64_t unknown = std::ranges::count(problem.of_mechanism, false);
  const int64_t work = checked.most_operations + checked.next.size() + checked.stage.size();
  if (unknown == 0 || unknown * kRunsForState * work > kMostRotationWork) return rotations;
  RotationProbe probe(checked);
  for (int i = 0; i < std::ssize(problem.states); ++i) {
    if (problem.of_mechanism[i]) continue;
    const bool has_room = i + 3 < std::ssize(problem.states) &&
                          std::count(problem.of_mechanism.begin() + i,
                                     problem.of_mechanism.begin() + i + 4, true) == 0;
    if (has_room && probe.IsQuaternion(i)) {
      rotations.quaternions.push_back(i);
      i += 3;
    } else if (probe.IsAngle(i)) {
      rotations.angles.push_back(i);
    }
  }
  return rotations;
}

}  // namespace trmpc
