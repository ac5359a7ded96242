#include "core/controller/learner.h"

#include <algorithm>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc {
namespace {

// A longer gap is not worth predicting, or would hold a thread for too long.
int MostPieces(const CheckedProblem& problem) {
  constexpr int64_t kMostGapWork = 1'000'000'000;
  const int64_t work = estimation::Estimator::Work(problem.system, problem.most_operations);
  return static_cast<int>(std::clamp<int64_t>(kMostGapWork / work, 2, 32));
}

std::vector<double> Guesses(const Problem& problem, const LiveData& data) {
  std::vector<double> guesses;
  for (const EstimateDecl& decl : problem.estimates) guesses.push_back(data.values()[decl.slot]);
  return guesses;
}

// Calls `visit` with each of a param's estimates, and its place among all.
void ForEachOf(const Problem& problem, const std::string& name, auto visit) {
  for (int i = 0; i < std::ssize(problem.estimates); ++i) {
    const EstimateDecl& decl = problem.estimates[i];
    if (problem.params[decl.param].name == name) visit(decl, i);
  }
}

absl::Status CheckInRange(const Problem& problem, const std::string& name,
                          std::span<const double> values) {
  absl::Status status;
  ForEachOf(problem, name, [&](const EstimateDecl& decl, int) {
    const double value = values[decl.element];
    if (value >= decl.lower && value <= decl.upper) return;
    status.Update(Invalid("param {} is estimated in [{}, {}], so it cannot be {}", decl.name,
                          decl.lower, decl.upper, value));
  });
  return status;
}

}  // namespace

Learner::Learner(const CheckedProblem& problem, const TransitionKernel& kernel,
                 const LiveData& data)
    : problem_(problem.problem),
      system_(problem.system),
      data_(data),
      dynamics_(problem, kernel, data),
      estimator_(system_, Guesses(problem_, data)),
      state_(system_.states()),
      most_pieces_(MostPieces(problem)) {}

int64_t Learner::MemoryBytes(const CheckedProblem& problem, const TransitionKernel& kernel) {
  return PastDynamics::MemoryBytes(problem, kernel) +
         estimation::Estimator::MemoryBound(problem.system);
}

absl::Status Learner::Check(const Problem& problem, const Values& values) {
  for (const auto& [name, array] : values.params)
    TRMPC_RETURN_IF_ERROR(CheckInRange(problem, name, array.values));
  return absl::OkStatus();
}

absl::Status Learner::Check(const Problem& problem, const StepInput& input) {
  if (input.estimates.size() > problem.estimates.size())
    return Invalid("the step has more estimates than the problem has 'estimate' lines");
  for (const auto& [name, values, deviations] : input.estimates) {
    const int param = IndexOfName(problem.params, name);
    if (std::ranges::count(problem.estimates, param, &EstimateDecl::param) == 0)
      return Invalid("the problem estimates no param {}", Quote(name));
    const size_t size = problem.params[param].size;
    if (values.size() != size || deviations.size() != size)
      return Invalid("the estimate of {} needs {} values, and as many deviations", name, size);
    if (!std::ranges::all_of(deviations, [](double d) { return d >= 0 && d <= kMaxMagnitude; }))
      return Invalid("the deviations of {} must be finite and not negative", name);
    TRMPC_RETURN_IF_ERROR(CheckInRange(problem, name, values));
  }
  return absl::OkStatus();
}

void Learner::Observe(const StepInput& input, const PastStep& step, bool commands_known,
                      std::span<const double> trackers) {
  const estimation::Reading reading{input.state, step.elapsed};
  const bool blind = blind_for_ > 0 || !commands_known || step.pieces() > most_pieces_;
  blind_for_ = std::max(blind_for_ - step.elapsed, 0.0);
  if (!input.state_guess.empty() || blind) {
    estimator_.Restart(reading, input.state_guess.empty() ? state_ : input.state_guess);
  } else if (step.elapsed > 0) {
    dynamics_.Begin(step, trackers);
    estimator_.Observe(reading, dynamics_);
  }
  ReadState(input.state);
}

void Learner::Restart(const StepInput& input, double longest_delay) {
  // Before the very first step, the initial control is the best that is known.
  blind_for_ = std::exchange(started_, true) ? longest_delay : 0;
  estimator_.Restart({input.state}, input.state_guess.empty() ? input.state : input.state_guess);
  ReadState(input.state);
}

void Learner::ReadState(std::span<const double> measured) {
  for (int i = 0; i < system_.states(); ++i)
    state_[i] = system_.noise[i] == 0 ? measured[i] : estimator_.leader().mean[i];
}

void Learner::Adopt(std::span<const Estimate> estimates) {
  for (const Estimate& estimate : estimates) {
    ForEachOf(problem_, estimate.name, [&](const EstimateDecl& decl, int i) {
      estimator_.SetParam(i, estimate.values[decl.element], estimate.deviations[decl.element]);
    });
  }
}

void Learner::Adopt(const Values& values) {
  for (const auto& [name, array] : values.params) {
    ForEachOf(problem_, name, [&](const EstimateDecl& decl, int i) {
      estimator_.SetParam(i, array.values[decl.element], std::nullopt);
    });
  }
}

std::span<const double> Learner::params() const {
  return std::span(estimator_.leader().mean).subspan(system_.states());
}

void Learner::Report(StepResult& result) const {
  for (int i = 0; i < std::ssize(problem_.estimates); ++i) {
    const EstimateDecl& decl = problem_.estimates[i];
    const ArrayDecl& param = problem_.params[decl.param];
    auto estimate = std::ranges::find(result.estimates, param.name, &Estimate::name);
    if (estimate == result.estimates.end()) {
      const std::vector<double> zeros(param.size);
      estimate = result.estimates.insert(estimate, {param.name, zeros, zeros});
    }
    std::copy_n(data_.values() + param.offset, param.size, estimate->values.begin());
    estimate->deviations[decl.element] = estimator_.Deviation(system_.states() + i);
  }
  if (problem_.noise.empty()) return;
  result.filtered_state = state_;
  result.state_deviations.resize(state_.size());
  for (int i = 0; i < system_.states(); ++i)
    result.state_deviations[i] = system_.noise[i] == 0 ? 0 : estimator_.Deviation(i);
}

void Learner::Exchange(Archive& archive) {
  archive.NewField("estimator", [&] {
    archive.Flag(started_);
    archive.Number(blind_for_, 0);
    for (double& value : state_) archive.Number(value, -kMaxMagnitude, kMaxMagnitude);
    estimator_.Exchange(archive);
  });
}

}  // namespace trmpc
