#include "core/solver/planner.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/base/status.h"
#include "core/solver/presets.h"

namespace trmpc {
namespace {

constexpr int kRememberedCommands = 1024;  // A second's worth at 1 kHz
constexpr double kLatestTime = 1e13;       // Beyond it, the unit is surely not seconds.
constexpr size_t kLongestNameList = 16;

absl::Status CheckVector(const char* what, std::span<const double> values,
                         std::span<const std::string> names, size_t rows, double largest) {
  if (values.size() != rows * names.size()) {
    return Invalid("the {} has {} value{}, but needs {}{}: {}{}", what, values.size(),
                   values.size() == 1 ? "" : "s", names.size(), rows == 1 ? "" : " a row",
                   fmt::join(names.first(std::min(names.size(), kLongestNameList)), ", "),
                   names.size() > kLongestNameList ? ", ..." : "");
  }
  for (size_t i = 0; i < values.size(); ++i) {
    if (std::abs(values[i]) <= largest) continue;
    return Invalid("the {}'s {} is {}; it must be finite, and within {:g}", what,
                   names[i % names.size()], values[i], largest);
  }
  return absl::OkStatus();
}

}  // namespace

Planner::Planner(Model& model)
    : model_(model),
      shape_(model.shape()),
      controls_(static_cast<int>(shape_.controls.size())),
      finder_(model),
      clock_(shape_.dt),
      history_(controls_, shape_.has_delays ? kRememberedCommands : 2),
      memory_(controls_, shape_.horizon),
      envelope_(shape_),
      state_(shape_.states.size()),
      acting_(controls_),
      previous_(controls_),
      held_(memory_.best) {
  if (shape_.has_delays) bridge_.reserve(shape_.horizon * state_.size());
  result_.control.resize(controls_);
  result_.plan.times.reserve(shape_.horizon);
  result_.plan.controls.reserve(memory_.best.size());
}

void Planner::Configure(Settings settings, std::unique_ptr<Search> search) {
  const Options& old = settings_.options;
  if (settings.options.update != old.update || settings.options.temperature != old.temperature)
    memory_.rule_memory = 0;
  settings_ = std::move(settings);
  finder_.Configure(settings_, std::move(search));
  in_force_ = settings_.options;
  in_force_.sigma.resize(controls_);
  in_force_.initial_control.resize(controls_);
  if (!finder_.refines()) in_force_.refine = 0;
  memory_.SetBufferSize(static_cast<int>(*in_force_.buffer));
  result_.iterations.reserve(*in_force_.iterations);
  FollowLimits(/*has_plan=*/true);
  envelope_.Update(model_, in_force_.sigma, history_, shape_.dt);
  finder_.search().Preview(in_force_.sigma, envelope_);
  FollowEntropy();
}

absl::Status Planner::Check(const StepInput& input) const {
  TRMPC_RETURN_IF_ERROR(CheckVector("state", input.state, shape_.states, 1, kMaxMagnitude));
  if (!input.applied_control.empty()) {
    TRMPC_RETURN_IF_ERROR(
        CheckVector("applied control", input.applied_control, shape_.controls, 1, kMaxMagnitude));
  }
  if (!input.state_guess.empty()) {
    TRMPC_RETURN_IF_ERROR(
        CheckVector("state guess", input.state_guess, shape_.states, 1, kMaxMagnitude));
  }
  const size_t rows = (input.warm_start.size() + controls_ - 1) / controls_;
  TRMPC_RETURN_IF_ERROR(
      CheckVector("warm start", input.warm_start, shape_.controls, rows, kMaxMagnitude));
  for (const std::optional<double>& time : {input.time, input.start_time}) {
    if (time && !(std::abs(*time) <= kLatestTime))
      return Invalid("the time is {}; it must be finite, and in seconds", *time);
  }
  return absl::OkStatus();
}

void Planner::FollowLimits(bool has_plan) {
  const Options& chosen = settings_.options;
  for (int c = 0; c < controls_; ++c) {
    const ControlLimits& limits = model_.limits()[c];
    const std::span planned =
        std::span(memory_.best)
            .subspan(size_t{1} * c * shape_.horizon, has_plan ? shape_.horizon : 0);
    in_force_.sigma[c] = !chosen.sigma.empty() ? ForControl(chosen.sigma, c)
                         : model_.levels(c).empty()
                             ? DefaultSigma(limits, shape_, settings_.automatic, planned)
                             : (limits.upper - limits.lower) / 2;
    const double initial =
        chosen.initial_control.empty() ? 0 : ForControl(chosen.initial_control, c);
    in_force_.initial_control[c] = std::clamp(initial, limits.lower, limits.upper);
  }
}

void Planner::FollowEntropy() {
  if (in_force_.update == "trust_region") in_force_.min_entropy = finder_.search().min_entropy();
}

Clock::Tick Planner::BeginStep(const StepInput& input) {
  const Clock::Tick tick = clock_.Advance(input.time, input.start_time, input.reset);
  if (!input.applied_control.empty()) history_.ReplaceLast(input.applied_control);
  if (tick.restarted) history_.Restart(history_.last());
  history_.LetPass(tick.elapsed);
  return tick;
}

StepResult& Planner::FinishStep(const StepInput& input, std::span<const double> state,
                                const Clock::Tick& tick) {
  const std::optional<double> elapsed = WarmStart(input, tick);
  BridgeDelay(state);
  model_.Begin(start_);

  Executor own_thread;
  result_.iterations.clear();
  const Search::Task task{model_, envelope_, in_force_.sigma,
                          input.executor != nullptr ? *input.executor : own_thread,
                          input.want_diagnostics ? &result_.iterations : nullptr};
  held_ = memory_.best;
  const Search::Outcome outcome = finder_.Run(task, elapsed, memory_);
  FollowEntropy();

  const bool usable = outcome.score.usable();
  result_.cost = usable ? outcome.score.cost : NAN;
  result_.reason = model_.Veto(usable ? memory_.best : memory_.mean, result_.cost);
  if (!usable && result_.reason.empty()) result_.reason = "no plan has a finite cost";
  if (!result_.reason.empty()) {
    FallBack();
  } else if (outcome.score.violation > 0) {
    ReportInfeasible(outcome.score.violation);
  } else {
    result_.status = outcome.cut_short ? StepStatus::kCutShort : StepStatus::kOk;
  }

  for (int c = 0; c < controls_; ++c) result_.control[c] = Command(c, 0);
  history_.Add(result_.control);
  result_.time = clock_.stamp();
  result_.plan.times.clear();
  result_.plan.controls.clear();
  if (input.want_plan || input.want_controls || input.want_gains) AddControls(result_.plan);
  return result_;
}

std::optional<double> Planner::WarmStart(const StepInput& input, const Clock::Tick& tick) {
  FollowLimits(/*has_plan=*/!tick.restarted);
  if (!std::exchange(has_commanded_, true) && input.applied_control.empty())
    history_.ReplaceLast(in_force_.initial_control);
  envelope_.Update(model_, in_force_.sigma, history_, tick.elapsed);

  const bool fresh = tick.restarted || !input.warm_start.empty();
  if (fresh) {
    const std::span<const double> rows =
        input.warm_start.empty() ? in_force_.initial_control : input.warm_start;
    const int last_row = static_cast<int>(rows.size()) / controls_ - 1;
    for (int i = 0; i < memory_.best.size(); ++i) {
      const int c = i / shape_.horizon,
                sent = i % shape_.horizon - envelope_.controls()[c].first_free;
      memory_.best[i] = rows[std::clamp(sent, 0, last_row) * controls_ + c];
    }
    memory_.RestartFromBest();
    // A given plan is worth trying as it is. Algorithm 1 itself starts with an empty buffer.
    if ((settings_.automatic || !input.warm_start.empty()) && !memory_.buffer.empty()) {
      std::ranges::copy(memory_.best, memory_.buffer.begin());
      memory_.buffered_count = 1;
    }
  }
  memory_.WarmStart(fresh ? 0 : tick.elapsed / shape_.dt, envelope_);
  return fresh ? std::nullopt : std::optional(tick.elapsed / shape_.dt);
}

// Until the quickest control's next command acts, the robot runs on commands already sent.
void Planner::BridgeDelay(std::span<const double> state) {
  std::ranges::copy(state, state_.begin());
  const std::span<const ControlLimits> limits = model_.limits();
  const auto acted_until = [&](double ahead) {
    for (int c = 0; c < controls_; ++c) {
      const double ago = limits[c].delay - ahead;
      previous_[c] =
          ago < shape_.dt / 2 ? history_.last()[c] : history_.Mean(c, ago + shape_.dt, ago);
    }
  };
  start_ = {state_, previous_, clock_.time(), 0};
  const double delay = envelope_.shortest_delay();
  bridge_.clear();
  for (acted_until(0); start_.ahead < delay; acted_until(start_.ahead)) {
    bridge_.insert(bridge_.end(), state_.begin(), state_.end());
    const double until =
        start_.ahead + shape_.dt * (1 + 1e-9) >= delay ? delay : start_.ahead + shape_.dt;
    for (int c = 0; c < controls_; ++c)
      acting_[c] = history_.Mean(c, limits[c].delay - start_.ahead, limits[c].delay - until);
    model_.Advance(start_, acting_, std::min(until - start_.ahead, shape_.dt), state_);
    start_.ahead = until;
  }
}

bool Planner::ApplyFallback(std::span<double> plan) {
  std::ranges::fill(acting_, NAN);
  model_.Fallback(acting_);
  bool any = false;
  for (int c = 0; c < controls_; ++c) {
    if (!std::isfinite(acting_[c])) continue;
    std::fill_n(&plan[static_cast<size_t>(c) * shape_.horizon], shape_.horizon, acting_[c]);
    any = true;
  }
  envelope_.Clip(plan);
  return any;
}

void Planner::FallBack() {
  result_.status = StepStatus::kFallback;
  result_.cost = NAN;
  finder_.Unanchor();
  memory_.best = held_;
  ApplyFallback(memory_.best);
}

// Where violations tie, cost alone would choose, and drive on into what is forbidden.
void Planner::ReportInfeasible(double violation) {
  const double rounding = in_force_.precision == "float32" ? 1e-5 : 1e-9;
  result_.status = StepStatus::kInfeasible;
  result_.reason = "no plan that was tried meets every constraint";
  held_ = memory_.best;
  if (!ApplyFallback(held_)) return;
  const Score score = finder_.search().Evaluate(model_, held_);
  if (!score.usable() || score.violation > violation * (1 + rounding)) return;
  finder_.Unanchor();
  memory_.best = held_;
  result_.cost = score.cost;
  if (score.violation > 0) return;
  result_.status = StepStatus::kOk;
  result_.reason.clear();
}

double Planner::Command(int control, int step) const {
  const int acts_at = std::min(step + envelope_.controls()[control].first_free, shape_.horizon - 1);
  return memory_.best[control * shape_.horizon + acts_at];
}

void Planner::AddControls(Plan& plan) const {
  for (int step = 0; step < shape_.horizon; ++step) {
    plan.times.push_back(clock_.stamp() + step * shape_.dt);
    for (int c = 0; c < controls_; ++c) plan.controls.push_back(Command(c, step));
  }
}

void Planner::AddStates(std::span<const double> states, Plan& plan) const {
  plan.states.assign(states.begin(), states.end());
  for (int step = 0; step <= shape_.horizon; ++step)
    plan.state_times.push_back(clock_.stamp() + start_.ahead + step * shape_.dt);
}

void Planner::Exchange(Archive& archive) {
  archive.Field("clock", [&] { clock_.Exchange(archive); });
  archive.Field("commands", [&] {
    archive.Flag(has_commanded_);
    history_.Exchange(archive);
  });
  memory_.Exchange(archive);
  finder_.Exchange(archive);
}

int64_t Planner::memory_bytes() const { return finder_.memory_bytes() + history_.memory_bytes(); }

}  // namespace trmpc
