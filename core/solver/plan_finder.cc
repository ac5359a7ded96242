#include "core/solver/plan_finder.h"

#include <algorithm>
#include <cmath>

#include "core/refinement/smoothing.h"
#include "core/sampling/random_key.h"

namespace trmpc {
namespace {

constexpr int kMostSwitchRounds = 8;

}  // namespace

void PlanFinder::Configure(const Settings& settings, std::unique_ptr<Search> search) {
  const ModelShape& shape = model_.shape();
  options_ = settings.options;
  thrifty_ = settings.thrifty && !shape.cost_only_jumps;
  refinement_price_ = settings.refinement_price;
  search_ = std::move(search);
  start_.resize(shape.controls.size() * shape.horizon);
  scouts_ = settings.automatic ? std::make_unique<Scouts>(shape) : nullptr;
  Derivatives* derivatives = *options_.refine > 0 ? model_.derivatives() : nullptr;
  if (derivatives == nullptr) {
    refiner_.reset();
  } else if (refiner_ == nullptr) {
    refiner_ = std::make_unique<Refiner>(shape, *derivatives);
  }
}

Search::Outcome PlanFinder::Run(const Search::Task& task, std::optional<double> elapsed,
                                PlanMemory& memory) {
  if (refiner_ == nullptr) return SampleAndRoam(task, memory);
  if (refinement_price_ > 0) return SampleAndTry(task, !elapsed, memory);
  return options_.draws > 1 ? SampleAndHedge(task, memory) : SampleAndRefine(task, elapsed, memory);
}

Search::Outcome PlanFinder::SampleAndRoam(const Search::Task& task, PlanMemory& memory) {
  Search::Outcome outcome = Sample(task, memory, false);
  if (scouts_ == nullptr || outcome.cut_short) return outcome;
  const Score score = scouts_->Roam(ScoutsTask(task, memory), memory.best, Scouts::kMost / 2);
  if (score < outcome.score) {
    outcome.score = score;
    memory.Lead(scouts_->found());
  }
  return outcome;
}

// Refinement knows only the estimate, and takes a plan to the very edge of what that allows. So the
// draws judge how much of the way to its plan is safe.
Search::Outcome PlanFinder::SampleAndHedge(const Search::Task& task, PlanMemory& memory) {
  Search::Outcome outcome = SampleAndRoam(task, memory);
  if (outcome.cut_short || !outcome.score.usable()) return outcome;
  const int passes = static_cast<int>(std::min<int64_t>(*options_.refine, kMendingPasses));
  const Refiner::Loan scratch = refiner_->Begin({&task.envelope, &task.executor, passes}, {});
  refiner_->StartFrom(memory.best);
  outcome.cut_short = refiner_->cut_short();
  const Solution& leader = refiner_->leader();
  for (const double share : {1.0, 0.9, 0.6, 0.3, 0.1}) {
    if (!leader.totals.score.usable()) break;
    for (size_t i = 0; i < start_.size(); ++i)
      start_[i] = std::lerp(memory.best[i], leader.plan[i], share);
    task.envelope.Clip(start_);
    const Score score = search_->Evaluate(model_, start_);
    if (!score.usable() || !(score < outcome.score)) continue;
    outcome.score = score;
    memory.Lead(start_);
    break;
  }
  return outcome;
}

// All plans are scored by the sampling's kernel, since contacts magnify any other rounding.
Search::Outcome PlanFinder::SampleAndTry(const Search::Task& task, bool fresh, PlanMemory& memory) {
  if (fresh) trials_ = {};
  const bool due = trials_.IsDue();
  const int64_t iterations = *options_.iterations;
  const Score inherited = due && iterations == 1 ? search_->Evaluate(model_, memory.best) : Score();
  Search::Outcome outcome = SampleAndRoam(task, memory);
  const Score sampled = outcome.score;
  if (!due || outcome.cut_short || !sampled.usable()) return outcome;

  const int passes = sampled.violation > 0 ? kMendingPasses : kTrialPasses;
  const Refiner::Loan scratch = refiner_->Begin({&task.envelope, &task.executor, passes}, {});
  refiner_->StartFrom(memory.best);
  outcome.cut_short = refiner_->cut_short();
  if (const Solution& leader = refiner_->leader(); leader.totals.score.usable()) {
    const Score refined = search_->Evaluate(model_, leader.plan);
    if (refined.usable() && refined < sampled) {
      outcome.score = refined;
      memory.Lead(leader.plan);
    }
  }
  if (outcome.score.violation < sampled.violation) {
    trials_ = {};
  } else {
    // More sampling would gain about as the last iteration did.
    const Score before = iterations == 1 ? inherited : outcome.before_last;
    const double by_sampling =
        before.usable() ? iterations * std::max(before.cost - sampled.cost, 0.0) : 0;
    trials_.Record(sampled.cost - outcome.score.cost - refinement_price_ * by_sampling);
  }
  return outcome;
}

Scouts::Task PlanFinder::ScoutsTask(const Search::Task& task, PlanMemory& memory) const {
  return {model_, task.envelope, task.sigma, MixKey(*options_.seed, memory.iterations_done++)};
}

Search::Outcome PlanFinder::Sample(const Search::Task& task, PlanMemory& memory, bool glance) {
  Search::Outcome outcome = search_->Run(task, memory, glance);
  if (scouts_ == nullptr ||
      std::ranges::none_of(task.envelope.controls(), &Envelope::Control::switches))
    return outcome;
  for (int round = 0, misses = 0; round < kMostSwitchRounds && misses < 2; ++round) {
    if ((outcome.cut_short |= task.executor.OutOfTime())) break;
    const Score score = scouts_->Switch(ScoutsTask(task, memory), memory.best);
    misses = score < outcome.score ? 0 : misses + 1;
    if (misses > 0) continue;
    outcome.score = score;
    memory.Lead(scouts_->found());
  }
  return outcome;
}

Search::Outcome PlanFinder::SampleAndRefine(const Search::Task& task, std::optional<double> elapsed,
                                            PlanMemory& memory) {
  Derivatives& derivatives = *model_.derivatives();
  const Solution& leader = refiner_->leader();
  start_ = memory.best;
  if (elapsed > 0) {
    memory.smoothed_steps =
        memory.needs_smoothing ? task.envelope.horizon() : std::max(memory.smoothed_steps - 1, 0);
  }
  const Refiner::Loan scratch = refiner_->Begin(
      {&task.envelope, &task.executor, static_cast<int>(*options_.refine),
       memory.smoothed_steps > 0 ? *options_.smoothing : 0, memory.effort.reviews()},
      elapsed);
  const bool resumed = refiner_->Resume(start_);
  if (resumed) memory.Lead(leader.plan);
  if (elapsed && !(leader.totals.score.violation == 0 && !refiner_->stalled()))
    memory.effort.Alert();

  const Steering feedback{leader.policy, task.envelope};
  const Steering* steering = resumed && leader.unstable ? &feedback : nullptr;
  derivatives.Steer(steering);
  Search::Outcome outcome = Sample(task, memory, thrifty_ && !memory.effort.samples_in_full());
  derivatives.Steer(nullptr);

  if (resumed) {
    refiner_->Consider(memory.best, outcome.score, steering);
  } else {
    refiner_->StartAtRest(start_);
    refiner_->StartFrom(memory.best);
  }
  if (scouts_ != nullptr && !outcome.cut_short && !refiner_->cut_short()) Escape(task, memory);
  if (resumed && refiner_->overtaken()) memory.effort.Alert();
  memory.effort.EndStep();

  outcome.cut_short |= refiner_->cut_short();
  if (const Score score = leader.totals.score; score.usable()) {
    // The kernels of sampling and of refinement round differently.
    if (!(outcome.score.violation == score.violation && outcome.score.cost <= score.cost &&
          outcome.score.cost >= score.cost - 1e-12 * std::abs(score.cost)))
      outcome.score = score;
    memory.Lead(leader.plan);
    if (leader.unstable) derivatives.Anchor(&leader.policy);
  }
  memory.needs_smoothing = NeedsSmoothing(task.envelope, memory.best, memory.smoothed_steps > 0);
  return outcome;
}

// A rough plan seldom beats a refined one, even if it leads to a better optimum. So now and then
// the best of some far ones is refined, whatever its score.
void PlanFinder::Escape(const Search::Task& task, PlanMemory& memory) {
  const Solution& leader = refiner_->leader();
  const bool due = memory.effort.escapes();
  const bool in_trouble = !(leader.totals.score.violation == 0);
  if (!due && !in_trouble) return;
  const Score score = scouts_->Roam(ScoutsTask(task, memory), memory.best, Scouts::kMost);
  if (!due) return refiner_->Consider(scouts_->found(), score);
  refiner_->StartFrom(scouts_->found());
  if (in_trouble && leader.unstable) refiner_->StartAtRest(start_);
}

void PlanFinder::Unanchor() {
  if (refiner_ != nullptr) model_.derivatives()->Anchor(nullptr);
}

void PlanFinder::Exchange(Archive& archive) {
  if (refinement_price_ > 0) archive.NewField("trials", [&] { trials_.Exchange(archive); });
  if (refiner_ != nullptr) refiner_->Exchange(archive);
}

int64_t PlanFinder::memory_bytes() const {
  const ModelShape& shape = model_.shape();
  return search_->memory_bytes() + (scouts_ != nullptr ? Scouts::MemoryBytes(shape) : 0) +
         (refiner_ != nullptr ? Refiner::MemoryBound(shape, model_.derivatives()->sparsity()) : 0);
}

}  // namespace trmpc
