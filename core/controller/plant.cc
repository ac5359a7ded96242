#include "core/controller/plant.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/status.h"
#include "core/sampling/random_key.h"

namespace trmpc {
namespace {

enum RandomStream { kDrawStream, kSolverStream, kErrorStream, kNoiseStream, kJitterStream };

constexpr int kDefaultSteps = 200;
constexpr int kPlantHistory = 4096;
constexpr double kTolerance = 1e-6;  // A plan may touch a constraint; rounding is no collision.

double Uniform(uint64_t key, RandomStream stream, uint64_t i) {
  return UniformFromKey(MixKey(MixKey(key, stream), i));
}

double Normal(uint64_t key, RandomStream stream, uint64_t i) {
  return std::sqrt(-2 * std::log(Uniform(key, stream, 2 * i))) *
         std::cos(2 * std::numbers::pi * Uniform(key, stream, 2 * i + 1));
}

}  // namespace

Plant::Plant(std::shared_ptr<const CheckedProblem> problem, uint64_t key,
             const PlantOptions& options)
    : problem_(std::move(problem)),
      key_(key),
      param_error_(options.param_error),
      noise_(options.noise),
      delay_(options.delay),
      jitter_(options.jitter),
      known_data_(problem_->problem),
      true_data_(problem_->problem),
      judge_(*problem_, known_data_),
      mover_(*problem_, true_data_),
      scene_(*problem_),
      history_(problem_->shape.controls.size(),
               problem_->shape.has_delays || delay_ > 0 ? kPlantHistory : 1),
      hidden_(options.hidden),
      acting_(problem_->shape.controls.size()),
      judged_(problem_->stage.output_count()),
      steps_(options.steps > 0 ? options.steps : problem_->problem.scenario.steps) {}

absl::StatusOr<std::unique_ptr<Plant>> Plant::Create(std::shared_ptr<const CheckedProblem> problem,
                                                     uint64_t seed, int64_t run,
                                                     const PlantOptions& options) {
  const auto within = [](double value, double most) { return value >= 0 && value <= most; };
  if (!within(options.param_error, 1) || !within(options.jitter, 1))
    return Invalid("a plant's param error and jitter are shares, from 0 to 1");
  if (!within(options.noise, 1e30) || !within(options.delay, 1e30))
    return Invalid("a plant's noise and delay must be finite and not negative");
  std::unique_ptr<Plant> plant(new Plant(std::move(problem), MixKey(seed, run), options));
  TRMPC_RETURN_IF_ERROR(plant->Start(options));
  return plant;
}

uint64_t Plant::solver_seed() const { return MixKey(key_, kSolverStream); }

int Plant::steps() const { return steps_ > 0 ? steps_ : kDefaultSteps; }

std::span<const double> Plant::terms() const { return terms_; }

absl::Status Plant::Start(const PlantOptions& options) {
  const Scenario& scenario = problem_->problem.scenario;
  for (size_t i = 0; i < scenario.draws.size(); ++i) {
    draws_.push_back(scenario.draws[i] == Scenario::Draw::kUniform
                         ? Uniform(key_, kDrawStream, 2 * i)
                         : Normal(key_, kDrawStream, i));
  }
  judge_.SetDraws(draws_.data());
  TRMPC_RETURN_IF_ERROR(known_data_.Check(options.shared));
  TRMPC_RETURN_IF_ERROR(known_data_.Check(options.hidden));
  for (const ParamChange& change : options.changes) {
    TRMPC_RETURN_IF_ERROR(known_data_.Check({.params = {{change.name, change.value}}}));
    changes_.emplace(change.time, change);
  }
  known_data_.Apply(options.shared);
  true_data_.Apply(news_ = options.shared);

  limits_ = problem_->LimitsAt(known_data_.values());
  for (const ControlLimits& limits : limits_)
    previous_.push_back(std::min(std::max(0.0, limits.lower), limits.upper));
  history_.Restart(previous_);
  state_ = Program(problem_->problem.graph, scenario.start).Run(judge_.Bind({}, {}, 0));
  return Sense();
}

Values Plant::DisturbedParams() const {
  const Problem& problem = problem_->problem;
  Values values = hidden_;
  if (param_error_ == 0) return values;
  std::vector<bool> read(problem.values.size());
  for (const NodeId id : problem.graph.Reachable(problem.next)) {
    if (problem.graph[id].Is(Input::kValue)) read[problem.graph[id].index] = true;
  }
  for (const ArrayDecl& decl : problem.params) {
    const auto first = read.begin() + decl.offset;
    if (decl.row_count_slot >= 0 || values.params.contains(decl.name) ||
        std::count(first, first + decl.size, true) == 0)
      continue;
    for (int i = decl.offset; i < decl.offset + decl.size; ++i) {
      const double sign = Uniform(key_, kErrorStream, i) < 0.5 ? -1 : 1;
      values.params[decl.name].values.push_back(known_data_.values()[i] *
                                                (1 + sign * param_error_));
    }
  }
  return values;
}

absl::Status Plant::Sense() {
  Values seen = scene_.At(Now(), judge_, ticks_ == 0);
  if (const absl::Status status = known_data_.Check(seen); !status.ok()) {
    return Invalid("{}: the scene at {:g} s is bad: {}", problem_->info.name, time_,
                   std::string(status.message()));
  }
  known_data_.Apply(seen);
  if (ticks_ == 0) hidden_ = DisturbedParams();
  const bool changed = TakeChanges(seen);
  true_data_.Apply(seen);
  if (ticks_ == 0 || changed || !seen.empty()) ApplyHidden();
  seen.params.merge(news_.params);
  seen.references.merge(news_.references);
  seen.maps.merge(news_.maps);
  seen.paths.merge(news_.paths);
  news_ = std::move(seen);

  for (Evaluator* evaluator : {&judge_, &mover_}) {
    evaluator->Bind(Now(), {}, ticks_);
    evaluator->FollowPaths();
  }
  measured_ = state_;
  for (size_t i = 0; i < measured_.size() && noise_ > 0; ++i)
    measured_[i] += noise_ * Normal(key_, kNoiseStream, ticks_ * measured_.size() + i);
  return absl::OkStatus();
}

bool Plant::TakeChanges(Values& seen) {
  const size_t count = changes_.size();
  constexpr double kRounding = 1e-9;
  while (!changes_.empty() && changes_.begin()->first <= time_ + kRounding) {
    const auto [time, shared, name, value] = changes_.extract(changes_.begin()).mapped();
    hidden_.params.erase(name);
    (shared ? seen : hidden_).params[name] = value;
    if (shared) known_data_.Apply({.params = {{name, value}}});
  }
  return changes_.size() < count;
}

// A problem that estimates a param means its true value, in costs and constraints too.
void Plant::ApplyHidden() {
  true_data_.Apply(hidden_);
  std::vector<double> truths;
  for (const EstimateDecl& estimate : problem_->problem.estimates)
    truths.push_back(true_data_.values()[estimate.slot]);
  known_data_.SetEstimates(truths);
  limits_ = problem_->LimitsAt(known_data_.values());
  const std::vector<ControlLimits> true_limits = problem_->LimitsAt(true_data_.values());
  for (size_t c = 0; c < limits_.size(); ++c) limits_[c].delay = true_limits[c].delay;
}

double Plant::Truth(const EstimateDecl& estimate) const {
  const Problem& problem = problem_->problem;
  const bool is_delay = std::ranges::any_of(problem.controls, [&](const ControlDecl& control) {
    const Node& node = problem.graph[control.delay];
    return node.Is(Input::kValue) && node.index == estimate.slot;
  });
  return true_data_.values()[estimate.slot] + (is_delay ? delay_ : 0);
}

void Plant::Judge(const Program& program, std::span<const double> control) {
  judge_.Bind(Now(), control, ticks_);
  judge_.Run(program, judged_);
  const Problem& problem = problem_->problem;
  for (size_t i = 0; i < problem.requirements.size(); ++i) {
    if (!problem.conditions[i].on_the_way) continue;  // It binds plans, and not the robot.
    const double violation = judged_[problem.terms.size() + i];
    violation_ = std::isnan(violation) ? INFINITY : std::max(violation_, violation);
    if (broken_.empty() && !(violation <= kTolerance)) broken_ = problem.requirements[i].name;
  }
}

absl::Status Plant::Apply(std::span<const double> control) {
  for (size_t c = 0; c < control.size() && ticks_ > 0; ++c)
    smoothness_ += std::pow(control[c] - history_.last()[c], 2);
  const double dt = problem_->shape.dt,
               tick = dt * (1 + jitter_ * (2 * Uniform(key_, kJitterStream, ticks_) - 1));
  const int pieces = tick > dt ? 2 : 1;
  history_.Add(control);
  known_data_.LetPass(0);
  true_data_.LetPass(0);
  for (int piece = 0; piece < pieces; ++piece) {
    const double seconds = tick / pieces;
    history_.LetPass(seconds);
    for (int c = 0; c < acting_.size(); ++c) {
      const double delay = limits_[c].delay + delay_;
      acting_[c] = delay > 0 ? history_.Mean(c, delay + seconds, delay) : control[c];
    }
    if (piece == 0) {
      Judge(problem_->stage, acting_);
      judge_.MarkPoints();
      terms_.assign(judged_.begin(), judged_.begin() + problem_->problem.terms.size());
      for (const double term : terms_) cost_ += term;
    }
    mover_.Bind({state_, previous_, time_, piece * seconds}, acting_, ticks_);
    mover_.Advance(seconds, state_);
  }
  known_data_.LetPass(tick);
  true_data_.LetPass(tick);
  previous_ = acting_;
  ++ticks_;
  time_ = jitter_ == 0 ? ticks_ * dt : time_ + tick;
  TRMPC_RETURN_IF_ERROR(Sense());
  if (finished()) Judge(problem_->terminal, {});
  return absl::OkStatus();
}

std::vector<double> Plant::Evaluate(const Program& program, std::span<const double> state,
                                    double time) {
  return program.Run(mover_.Bind({state, previous_, time_, time - time_}, {}, ticks_));
}

bool Plant::Succeeded() {
  const NodeId success = problem_->problem.scenario.success;
  if (!broken_.empty() ||
      !std::ranges::all_of(state_, [](double value) { return std::isfinite(value); }))
    return false;
  return success == kNoNode ||
         Program(problem_->problem.graph, {&success, 1}).Run(judge_.Bind(Now(), {}, ticks_))[0] !=
             0;
}

}  // namespace trmpc
