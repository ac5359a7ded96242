#include "core/controller/compiled_model.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/solver/settings.h"

namespace trmpc {
namespace {

constexpr double kSuspiciousGrowth = 100;  // Of the cost, since the last check
constexpr double kRunawayFactor = 30;
constexpr int64_t kMostDiagnosisWork = 300'000;  // About 1 ms: a robot is waiting for its fallback.

}  // namespace

CompiledModel::CompiledModel(const CheckedProblem& problem)
    : problem_(problem),
      data_(problem.problem),
      limits_(problem.LimitsAt(data_.values())),
      observer_(problem, data_, /*own_scratch=*/false),
      planner_(problem, data_, /*own_scratch=*/false),
      replay_(problem, planner_),
      divergence_(problem, replay_),
      levels_(problem.LevelsAt(data_.values())),
      start_rows_(problem.shape.states.size() + planner_.trackers().size() + limits_.size()),
      no_control_(limits_.size()) {}

int64_t CompiledModel::KernelMemory(const CompiledProblem::Kernels& kernels) {
  const int64_t derivatives =
      kernels.derivatives != nullptr ? kernels.derivatives->layout().table_size() : 0;
  return (kernels.rollout->layout().table_size() + derivatives) * sizeof(double);
}

void CompiledModel::UseKernels(const CompiledProblem::Kernels& kernels) {
  kernels_ = kernels;
  int values = problem_.scratch_size;
  const auto prepare = [&](const UniformLayout& layout) {
    values = std::max(values, layout.scratch_size());
    return Uniforms{std::vector<double>(layout.table_size())};
  };
  rollout_uniforms_ = prepare(kernels.rollout->layout());
  derivative_uniforms_ =
      kernels.derivatives != nullptr ? prepare(kernels.derivatives->layout()) : Uniforms();
  const int differences = kernels.derivatives != nullptr ? kernels.derivatives->scratch_size() : 0;
  const size_t plan = limits_.size() * shape().horizon;
  const size_t controls = limits_.size();
  scratch_.emplace(fmt::format("{} {} {} {}", values, differences, plan, controls), [=] {
    auto work = std::make_unique<Workspace>();
    work->values.resize(values);
    work->differences.resize(differences);
    work->shifted_plan.resize(plan);
    work->acting.resize(controls);
    work->previous.resize(controls);
    work->limit_fields.resize(controls * sizeof(ControlLimits) / sizeof(double));
    work->limits.resize(controls);
    return work;
  });
}

void CompiledModel::UseDraws(int draws, double worst_share) {
  hedge_ = draws == 1 ? nullptr
                      : std::make_unique<Hedge>(problem_.problem, problem_.system,
                                                kernels_.rollout->layout(), draws, worst_share);
}

SharedScratch<CompiledModel::Workspace>::Loan CompiledModel::Borrow() {
  SharedScratch<Workspace>::Loan work = scratch_->Borrow();
  observer_.UseScratch(work->values);
  planner_.UseScratch(work->values);
  return work;
}

void CompiledModel::Apply(Values values, std::vector<ControlLimits> limits) {
  const bool levels_move = !values.params.empty() && problem_.levels.output_count() > 0;
  data_.Apply(std::move(values),
              [&](int path, const PathIndex& old) { observer_.CarryOver(path, old); });
  limits_ = std::move(limits);
  if (levels_move) levels_ = problem_.LevelsAt(data_.values());
}

void CompiledModel::SetEstimates(std::span<const double> values,
                                 const estimation::Estimator& estimator) {
  if (values.empty()) return;
  estimates_.assign(values.begin(), values.end());
  data_.SetEstimates(values);
  if (hedge_ != nullptr) hedge_->draws().Follow(estimator);
  if (!problem_.limits_follow_estimates) return;
  const auto work = Borrow();
  planner_.Run(problem_.limits, work->limit_fields);
  CheckedProblem::ReadLimits(work->limit_fields, work->limits);
  if (CheckLimits(shape(), work->limits).ok()) limits_ = work->limits;
}

void CompiledModel::Predict(const PastStep& step, std::span<double> state) {
  const auto work = Borrow();
  for (int piece = 0; piece < step.pieces(); ++piece) {
    for (int c = 0; c < std::ssize(limits_); ++c) {
      work->acting[c] = step.Acting(piece, c, limits_[c].delay);
      work->previous[c] = step.Previous(piece, c, limits_[c].delay);
    }
    observer_.Bind({state, work->previous, step.time, step.Start(piece)}, work->acting, 0);
    observer_.SetStepLength(step.Length(piece));
    observer_.Run(problem_.next, state);
  }
}

void CompiledModel::ForEachDraw(absl::FunctionRef<void(int)> visit) {
  if (hedge_ == nullptr) return;
  for (int draw = 0; draw < hedge_->draws().count(); ++draw) {
    data_.SetEstimates(hedge_->draws()[draw]);
    visit(draw);
  }
  data_.SetEstimates(estimates_);
}

void CompiledModel::Observe(std::span<const double> state, double time, double elapsed,
                            bool restarted) {
  data_.LetPass(elapsed);
  if (restarted) {
    data_.RewindReferences();
    observer_.ForgetTrackers();
    trusted_cost_ = -1;
  }
  const auto work = Borrow();
  observer_.Bind({state, no_control_, time}, {}, 0);
  observer_.FollowPaths();
  observer_.MarkPoints();
  std::ranges::copy(observer_.trackers(), planner_.trackers().begin());
}

void CompiledModel::Begin(const Moment& start) {
  start_ = start;
  steering_ = nullptr;
  anchor_ = nullptr;
  auto out = std::ranges::copy(start.state, start_rows_.begin()).out;
  std::ranges::copy(start.previous_control, std::ranges::copy(planner_.trackers(), out).out);
  ForEachDraw([&](int draw) {
    Refresh(kernels_.rollout->layout(), rollout_uniforms_);
    hedge_->Keep(draw, data_, rollout_uniforms_.table);
  });
  if (hedge_ == nullptr) Refresh(kernels_.rollout->layout(), rollout_uniforms_);
}

void CompiledModel::Refresh(const UniformLayout& layout, Uniforms& uniforms) {
  const bool is_new = uniforms.version == 0;
  const bool stale = std::exchange(uniforms.version, data_.version()) != data_.version();
  const bool moved = std::exchange(uniforms.ahead, start_.ahead) != start_.ahead;
  const bool steps_move = layout.step_operations() > 0 &&
                          (is_new || layout.follows_clock() || (stale && layout.follows_values()) ||
                           (moved && layout.follows_delay()));
  if (!stale && !steps_move) return;
  const auto work = Borrow();
  if (stale)
    layout.FillWholePlan(planner_.Bind(start_, {}, 0), work->values, uniforms.table.data());
  if (!steps_move) return;
  Moment moment = start_;
  for (int step = 0; step <= shape().horizon; ++step) {
    moment.ahead = start_.ahead + step * shape().dt;
    layout.FillStep(step, planner_.Bind(moment, {}, step), work->values, uniforms.table.data());
  }
}

void CompiledModel::Evaluate(const Batch& batch, double* costs, double* violations) const {
  if (tap_ != nullptr) tap_->Offer(batch, limits_.size() * shape().horizon, steering_);
  if (hedge_ != nullptr)
    return hedge_->Evaluate(*kernels_.rollout, start_rows_.data(), batch, costs, violations);
  kernels_.rollout->Run({rollout_uniforms_.table.data(), data_.tables()}, start_rows_.data(), batch,
                        costs, violations, steering_);
}

void CompiledModel::Advance(const Moment& from, std::span<const double> control, double seconds,
                            std::span<double> next) {
  const auto work = Borrow();
  planner_.Bind(from, control, 0);
  planner_.Advance(seconds, next);
}

const Replay& CompiledModel::Explain(std::span<const double> plan) {
  const auto work = Borrow();
  replay_.Run(start_, plan, {.anchor = anchor_});
  return replay_;
}

const std::string& CompiledModel::MostViolated(std::span<const double> plan) {
  const std::string* name = &replay_.MostViolated();
  double most = replay_.violation();
  ForEachDraw([&](int) {
    if (!(Explain(plan).violation() > most)) return;
    most = replay_.violation();
    name = &replay_.MostViolated();
  });
  return *name;
}

std::string CompiledModel::Veto(std::span<const double> plan, double cost) {
  if (std::abs(cost) <= trusted_cost_) return "";
  const auto work = Borrow();
  // Feedback can tame an integrator that diverges, so such a plan is tried a step too soon.
  std::ranges::copy(plan, work->shifted_plan.begin());
  if (anchor_ != nullptr) ShiftPlan(work->shifted_plan, shape().horizon, 1);
  if (divergence_.BlowsUp(start_, work->shifted_plan)) {
    std::string diagnosis =
        divergence_.Diagnose(start_, work->shifted_plan, kRunawayFactor, kMostDiagnosisWork);
    if (!diagnosis.empty()) return diagnosis;
  }
  if (std::isnan(cost)) {
    replay_.Run(start_, plan, {.anchor = anchor_});
    const std::string fault = replay_.FirstFault();
    return fault.empty() ? fault : "no plan has a finite cost: " + fault;
  }
  trusted_cost_ = std::min(kSuspiciousGrowth * std::abs(cost), 1e100);
  return "";
}

void CompiledModel::Fallback(std::span<double> control) {
  const auto work = Borrow();
  planner_.Bind(start_, {}, 0);
  planner_.Run(problem_.fallback, control);
}

std::span<const double> CompiledModel::Start() {
  Refresh(kernels_.derivatives->layout(), derivative_uniforms_);
  return start_rows_;
}

void CompiledModel::Advance(int step, int lanes, const double* inputs, double* results) {
  kernels_.derivatives->Advance({derivative_uniforms_.table.data(), data_.tables()}, step, lanes,
                                inputs, results);
}

void CompiledModel::Linearize(const double* inputs, int stride, double* results) {
  const auto work = Borrow();
  kernels_.derivatives->Linearize({derivative_uniforms_.table.data(), data_.tables()}, inputs,
                                  stride, results, work->differences.data());
}

void CompiledModel::Exchange(Archive& archive) {
  archive.Field("references", [&] { data_.Exchange(archive); });
  observer_.Exchange(archive);
  archive.Field("trusted cost", [&] { archive.Number(trusted_cost_); });
}

}  // namespace trmpc
