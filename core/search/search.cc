#include "core/search/search.h"

#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/sampling/random_key.h"

namespace trmpc {
namespace {

constexpr int kChunkSize = Population::kChunkSize;
constexpr int kGlanceSamples = 5;  // With the default buffer, one or two registers

SamplerShape SamplerShapeOf(const Options& options, const ModelShape& shape) {
  return {static_cast<int>(*options.samples), static_cast<int>(shape.controls.size()),
          static_cast<int>(*options.knots)};
}

int64_t OwnMemory(const Options& options, const ModelShape& shape) {
  const int64_t plans = *options.samples + *options.buffer,
                dimension = shape.horizon * shape.controls.size();
  const int64_t moments = 2 * dimension * (plans / kChunkSize + 1), rule = 3 * plans;
  return Population::MemoryBytes(plans, dimension) +
         (moments + rule + (5 + *options.buffer) * dimension) * sizeof(double);
}

void DescribeWeights(std::span<const double> weights, std::span<const double> merits,
                     std::span<const double> log_densities, IterationDiagnostics& diagnostics) {
  const double usable =
      std::ranges::count_if(merits, [](double merit) { return std::isfinite(merit); });
  double squares = 0, mean_log_density = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) continue;
    diagnostics.kl += weights[i] * std::log(usable * weights[i]);
    mean_log_density += weights[i] * log_densities[i];
    squares += weights[i] * weights[i];
  }
  diagnostics.entropy = -diagnostics.kl - mean_log_density;
  diagnostics.effective_samples = 1 / squares;
}

}  // namespace

Search::Search(const Settings& settings, const ModelShape& shape,
               std::shared_ptr<const TimeCorrelation> correlation)
    : options_(settings.options),
      samples_(static_cast<int>(*options_.samples)),
      controls_(static_cast<int>(shape.controls.size())),
      horizon_(shape.horizon),
      rule_(FindUpdateRule(*options_.update).make(options_, samples_ + *options_.buffer)),
      keeps_deviations_(FindUpdateRule(*options_.update).keeps_deviations),
      tries_mean_(settings.automatic && samples_ > 1),
      proposal_(controls_, horizon_, std::move(correlation)),
      population_(samples_ + *options_.buffer, controls_ * horizon_),
      moments_(2 * proposal_.mean().size() * ((samples_ + *options_.buffer - 1) / kChunkSize + 1)) {
  leaders_.reserve(*options_.buffer + 2);
}

absl::StatusOr<std::unique_ptr<Search>> Search::Create(const Settings& settings,
                                                       const ModelShape& shape,
                                                       LcdCache& lcd_cache) {
  const Options& options = settings.options;
  const auto correlation = std::make_shared<const TimeCorrelation>(*options.knots, *options.beta);
  std::unique_ptr<Search> search(new Search(settings, shape, correlation));
  TRMPC_ASSIGN_OR_RETURN(
      search->full_sampler_,
      MakeSampler(*options.sampler, SamplerShapeOf(options, shape), correlation, lcd_cache));
  if (settings.thrifty) {
    // So few points are not worth spreading evenly.
    SamplerShape few = SamplerShapeOf(options, shape);
    few.samples = kGlanceSamples;
    TRMPC_ASSIGN_OR_RETURN(search->glance_sampler_,
                           MakeSampler("random", few, correlation, lcd_cache));
  }
  search->memory_bytes_ = OwnMemory(options, shape) + correlation->memory_bytes() +
                          search->full_sampler_->memory_bytes();
  return search;
}

int64_t Search::MemoryBound(const Settings& settings, const ModelShape& shape) {
  const Options& options = settings.options;
  const int64_t correlation = 3 * *options.knots * *options.knots * sizeof(double);
  return OwnMemory(options, shape) + correlation +
         SamplerMemoryBound(*options.sampler, SamplerShapeOf(options, shape));
}

int64_t Search::SamplingWork(const Settings& settings, const ModelShape& shape) {
  const Options& options = settings.options;
  const int64_t drawn = SamplerShapeOf(options, shape).dimension(), samples = *options.samples;
  const int64_t mixing = options.sampler == "lcd" ? 2 * std::min(drawn, samples) + *options.knots
                                                  : *options.knots + 20;
  return *options.iterations * samples *
         (drawn * mixing + 8 * shape.horizon * static_cast<int64_t>(shape.controls.size()));
}

void Search::Preview(std::span<const double> sigma, const Envelope& envelope) {
  proposal_.Reset({}, sigma, envelope);
  min_entropy_ = LeastEntropy();
}

double Search::LeastEntropy() const {
  if (options_.update != "trust_region") return -INFINITY;
  return options_.min_entropy.value_or(proposal_.entropy() -
                                       kAutoEntropyDrop * proposal_.free_dimensions());
}

Search::Outcome Search::Run(const Task& task, PlanMemory& memory, bool glance) {
  const int64_t iterations = glance ? 1 : *options_.iterations;
  samples_ = glance ? kGlanceSamples : static_cast<int>(*options_.samples);
  sampler_ = (glance ? glance_sampler_ : full_sampler_).get();
  proposal_.Reset(memory.mean, task.sigma, task.envelope);
  min_entropy_ = LeastEntropy();
  skipped_ = false;
  const double rule_memory = memory.rule_memory;
  Outcome outcome;
  for (int iteration = 0; iteration < iterations && !skipped_; ++iteration) {
    if (iteration > 0 && task.executor.OutOfTime()) {
      skipped_ = true;
      break;
    }
    RollOut(task, memory, iteration == 0);
    IterationDiagnostics diagnostics;
    if (ComputeMerits(population_.Of(population_.costs), population_.Of(population_.violations),
                      population_.Of(population_.merits))) {
      // No draw follows a glance, so its weights only serve the diagnostics.
      if (!glance || task.diagnostics != nullptr) Refit(task, memory, diagnostics);
      KeepBest(memory, outcome);
    }
    diagnostics.best_cost = outcome.score.cost;
    if (task.diagnostics != nullptr) task.diagnostics->push_back(diagnostics);
  }
  if (glance) {
    memory.rule_memory = rule_memory;
  } else {
    std::ranges::copy(proposal_.mean(), memory.mean.begin());
  }
  outcome.cut_short = skipped_;
  return outcome;
}

void Search::RollOut(const Task& task, PlanMemory& memory, bool first_iteration) {
  sampler_->Reseed(MixKey(*options_.seed, memory.iterations_done++));
  population_.Resize(samples_ + memory.buffered_count);
  const int chunks = population_.chunk_count(), size = population_.size();
  const auto roll_out = [&](int order) {
    // The last chunk ends with the best buffered plan. It goes first, so that a step that is cut
    // short still has the previous plan.
    const int index = (order + chunks - 1) % chunks, first = index * kChunkSize;
    const Chunk chunk = population_.chunk(index);
    double *costs = &population_.costs[first], *violations = &population_.violations[first];
    std::fill_n(violations, chunk.count, 0);
    if (order >= (first_iteration ? 2 : 1) && task.executor.OutOfTime()) {
      std::fill_n(costs, chunk.count, NAN);
      skipped_ = true;
      return;
    }
    DrawChunk(index, task.envelope);
    for (int i = std::max(first, samples_); i < first + chunk.count; ++i) {
      population_.WritePlan(i, memory.buffered(size - 1 - i));
    }
    task.model.Evaluate({chunk.rows, chunk.stride, chunk.count}, costs, violations);
  };
  chunks == 1 ? roll_out(0) : task.executor.ForEach(chunks, roll_out);
}

void Search::DrawChunk(int index, const Envelope& envelope) {
  const int first = index * kChunkSize, knots = proposal_.knots();
  Chunk chunk = population_.chunk(index);
  chunk.count = std::min(chunk.count, samples_ - first);
  if (chunk.count <= 0) return;
  double* const densities = &population_.log_densities[first];
  sampler_->Draw(first, chunk.count, chunk.rows, chunk.stride, densities);
  if (index == 0 && tries_mean_) {
    for (ptrdiff_t row = 0; row < ptrdiff_t{controls_} * knots; ++row)
      chunk.rows[row * chunk.stride] = 0;
    densities[0] = 0;
  }
  for (int c = 0; c < controls_; ++c) {
    if (!envelope.controls()[c].frozen) continue;
    const double* noise = chunk.rows + ptrdiff_t{c} * knots * chunk.stride;
    for (int i = 0; i < chunk.count; ++i)
      densities[i] -= proposal_.correlation().SquaredNorm(noise + i, chunk.stride);
  }
  for (int i = 0; i < chunk.count; ++i) densities[i] = proposal_.LogDensity(densities[i]);
  if (knots < horizon_) InterpolateKnots(chunk, controls_, knots, horizon_);
  SpreadAndClip(chunk, proposal_.mean().data(), proposal_.sigma().data(), envelope);
}

// Buffered plans were not drawn from this proposal. One far in its tail would look like a rich
// source of entropy, so none counts as less likely than the least likely draw.
void Search::SetBufferedDensities(PlanMemory& memory) {
  double floor = proposal_.LogDensity(0);
  for (int i = 0; i < samples_; ++i) {
    // Rarely true, so this branch beats a chain of minima.
    if (population_.log_densities[i] < floor && !std::isnan(population_.merits[i])) [[unlikely]] {
      floor = population_.log_densities[i];
    }
  }
  for (int i = 0; i < memory.buffered_count; ++i) {
    population_.log_densities[population_.size() - 1 - i] =
        std::max(floor, proposal_.LogDensity(memory.buffered(i)));
  }
}

void Search::Refit(const Task& task, PlanMemory& memory, IterationDiagnostics& diagnostics) {
  SetBufferedDensities(memory);
  const std::span<double> merits = population_.Of(population_.merits),
                          weights = population_.Of(population_.weights);
  const std::span<double> densities = population_.Of(population_.log_densities);
  rule_->Weigh({merits, densities, min_entropy_, memory.rule_memory}, weights, diagnostics);
  std::fill(population_.weights.begin() + weights.size(), population_.weights.end(), 0);
  if (task.diagnostics != nullptr) DescribeWeights(weights, merits, densities, diagnostics);

  const size_t dimension = proposal_.mean().size();
  const int chunks = population_.chunk_count();
  const auto weigh = [&](int index) {
    double* sums = &moments_[2 * dimension * index];
    const std::span own =
        weights.subspan(size_t{kChunkSize} * index, population_.chunk(index).count);
    if (std::ranges::all_of(own, [](double weight) { return weight == 0; })) {
      std::fill_n(sums, 2 * dimension, 0);
    } else {
      WeighMoments(population_.chunk(index), own.data(), proposal_.mean(), sums, sums + dimension);
    }
  };
  // Below this, waking a second thread takes longer than the sums.
  constexpr size_t kLeastSharedElements = 100'000;
  if (dimension * weights.size() >= kLeastSharedElements) {
    task.executor.ForEach(chunks, weigh);
  } else {
    for (int index = 0; index < chunks; ++index) weigh(index);
  }
  for (size_t place = 2 * dimension; place < 2 * dimension * chunks; place += 2 * dimension) {
    for (size_t i = 0; i < 2 * dimension; ++i) moments_[i] += moments_[place + i];
  }
  proposal_.Refit({moments_.data(), dimension}, {&moments_[dimension], dimension},
                  options_.momentum.value_or(0), keeps_deviations_);
  proposal_.WidenTo(min_entropy_);
}

void Search::KeepBest(PlanMemory& memory, Outcome& outcome) {
  const size_t wanted = std::max<int64_t>(*options_.buffer, 1);
  const auto better = [&](int a, int b) { return population_.score(a) < population_.score(b); };
  leaders_.clear();
  double bar = INFINITY;  // Merits have the order of scores, and are quicker to compare.
  // From the end, so that on a tie the buffered plan stays and the control does not wander.
  for (int i = population_.size() - 1; i >= 0; --i) {
    if (!(population_.merits[i] <= bar)) continue;
    if (leaders_.size() == wanted && !better(i, leaders_.back())) continue;
    leaders_.insert(std::ranges::upper_bound(leaders_, i, better), i);
    if (leaders_.size() > wanted) leaders_.pop_back();
    if (leaders_.size() == wanted) bar = population_.merits[leaders_.back()];
  }
  memory.buffered_count = std::min<int>(*options_.buffer, leaders_.size());
  for (int i = 0; i < memory.buffered_count; ++i)
    population_.ReadPlan(leaders_[i], memory.buffered(i));
  if (const Score score = population_.score(leaders_[0]); score < outcome.score) {
    outcome.score = score;
    population_.ReadPlan(leaders_[0], memory.best);
  }
}

}  // namespace trmpc
