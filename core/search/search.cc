#include "core/search/search.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/sampling/random_key.h"
#include "core/search/population.h"
#include "core/search/proposal.h"
#include "core/search/update_rule.h"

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

// The options that a workspace is made from. Sessions that differ in no other share theirs.
Options WorkspaceOptions(Options options) {
  options.preset = options.precision = std::nullopt;
  options.iterations = options.refine = std::nullopt;
  options.smoothing = options.min_entropy = options.momentum = std::nullopt;
  options.seed.reset();
  options.sigma.clear();
  options.initial_control.clear();
  return options;
}

double LeastEntropy(const Options& options, const Proposal& proposal) {
  if (options.update != "trust_region") return -INFINITY;
  return options.min_entropy.value_or(proposal.entropy() -
                                      kAutoEntropyDrop * proposal.free_dimensions());
}

}  // namespace

struct Search::Workspace : Scratch {
  struct Recipe {
    Options options;
    int controls, horizon;
    std::shared_ptr<const TimeCorrelation> correlation;
    std::shared_ptr<const Sampler> full_sampler, glance_sampler;

    int plans() const { return static_cast<int>(*options.samples + *options.buffer); }
  };

  explicit Workspace(const Recipe& recipe)
      : full_sampler(recipe.full_sampler->Clone()),
        glance_sampler(recipe.glance_sampler != nullptr ? recipe.glance_sampler->Clone() : nullptr),
        rule(FindUpdateRule(*recipe.options.update).make(recipe.options, recipe.plans())),
        keeps_deviations(FindUpdateRule(*recipe.options.update).keeps_deviations),
        proposal(recipe.controls, recipe.horizon, recipe.correlation),
        population(recipe.plans(), recipe.controls * recipe.horizon),
        moments(2 * proposal.mean().size() * ((recipe.plans() - 1) / kChunkSize + 1)) {
    leaders.reserve(*recipe.options.buffer + 2);
  }

  std::unique_ptr<Sampler> full_sampler, glance_sampler;
  std::unique_ptr<UpdateRule> rule;
  bool keeps_deviations;
  Proposal proposal;
  Population population;
  std::vector<double> moments;  // For each chunk, first moments and then second ones
  std::vector<int> leaders;
};

Search::Search(const Settings& settings, const std::string& kind,
               std::function<std::unique_ptr<Workspace>()> make_workspace)
    : options_(settings.options),
      tries_mean_(settings.automatic && *options_.samples > 1),
      scratch_(kind, std::move(make_workspace)) {}

absl::StatusOr<std::unique_ptr<Search>> Search::Create(const Settings& settings,
                                                       const ModelShape& shape,
                                                       LcdCache& lcd_cache) {
  const Options& options = settings.options;
  SamplerShape drawn = SamplerShapeOf(options, shape);
  Workspace::Recipe recipe{WorkspaceOptions(options), drawn.controls, shape.horizon,
                           std::make_shared<const TimeCorrelation>(*options.knots, *options.beta)};
  TRMPC_ASSIGN_OR_RETURN(recipe.full_sampler,
                         MakeSampler(*options.sampler, drawn, recipe.correlation, lcd_cache));
  if (settings.thrifty) {
    // So few points are not worth spreading evenly.
    drawn.samples = kGlanceSamples;
    TRMPC_ASSIGN_OR_RETURN(recipe.glance_sampler,
                           MakeSampler("random", drawn, recipe.correlation, lcd_cache));
  }
  std::string kind = fmt::format("{} x {} {}", recipe.controls, recipe.horizon, settings.thrifty);
  for (const auto& [name, value] : ListOptions(recipe.options))
    kind += fmt::format(" {}={}", name, value);
  std::unique_ptr<Search> search(
      new Search(settings, kind, [recipe] { return std::make_unique<Workspace>(recipe); }));
  search->memory_bytes_ = OwnMemory(options, shape) + recipe.correlation->memory_bytes() +
                          2 * recipe.full_sampler->memory_bytes();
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
  const auto work = scratch_.Borrow();
  work->proposal.Reset({}, sigma, envelope);
  min_entropy_ = LeastEntropy(options_, work->proposal);
}

Score Search::Evaluate(const Model& model, std::span<const double> plan) {
  const auto work = scratch_.Borrow();
  work->population.Arrange(1, 1);
  work->population.WritePlan(0, plan);
  work->population.Evaluate(model, 0);
  return work->population.score(0);
}

Search::Outcome Search::Run(const Task& task, PlanMemory& memory, bool glance) {
  const auto work = scratch_.Borrow();
  Population& population = work->population;
  Proposal& proposal = work->proposal;
  const int64_t iterations = glance ? 1 : *options_.iterations;
  samples_ = glance ? kGlanceSamples : static_cast<int>(*options_.samples);
  sampler_ = (glance ? work->glance_sampler : work->full_sampler).get();
  population.Arrange(samples_, samples_ + static_cast<int>(*options_.buffer));
  proposal.Reset(memory.mean, task.sigma, task.envelope);
  min_entropy_ = LeastEntropy(options_, proposal);
  skipped_ = false;
  const double rule_memory = memory.rule_memory;
  Outcome outcome;
  for (int iteration = 0; iteration < iterations && !skipped_; ++iteration) {
    if (iteration > 0 && task.executor.OutOfTime()) {
      skipped_ = true;
      break;
    }
    outcome.before_last = outcome.score;
    RollOut(task, *work, memory, iteration == 0);
    IterationDiagnostics diagnostics;
    if (ComputeMerits(population.Of(population.costs), population.Of(population.violations),
                      population.Of(population.merits))) {
      // No draw follows a glance, so its weights only serve the diagnostics.
      if (!glance || task.diagnostics != nullptr) Refit(task, *work, memory, diagnostics);
      KeepBest(*work, memory, outcome);
    }
    diagnostics.best_cost = outcome.score.cost;
    if (task.diagnostics != nullptr) task.diagnostics->push_back(diagnostics);
  }
  if (glance) {
    memory.rule_memory = rule_memory;
  } else {
    std::ranges::copy(proposal.mean(), memory.mean.begin());
  }
  outcome.cut_short = skipped_;
  return outcome;
}

void Search::RollOut(const Task& task, Workspace& work, PlanMemory& memory, bool first_iteration) {
  Population& population = work.population;
  sampler_->Reseed(MixKey(*options_.seed, memory.iterations_done++));
  population.Resize(samples_ + memory.buffered_count);
  const int chunks = population.chunk_count(), size = population.size();
  const auto roll_out = [&](int order) {
    // The last chunk ends with the best buffered plan. It goes first, so that a step that is cut
    // short still has the previous plan.
    const int index = (order + chunks - 1) % chunks, first = index * kChunkSize;
    const Chunk chunk = population.chunk(index);
    if (order >= (first_iteration ? 2 : 1) && task.executor.OutOfTime()) {
      std::fill_n(&population.costs[first], chunk.count, NAN);
      std::fill_n(&population.violations[first], chunk.count, 0);
      skipped_ = true;
      return;
    }
    DrawChunk(work, index, task.envelope);
    for (int i = std::max(first, samples_); i < first + chunk.count; ++i) {
      population.WritePlan(i, memory.buffered(size - 1 - i));
    }
    population.Evaluate(task.model, index);
  };
  chunks == 1 ? roll_out(0) : task.executor.ForEach(chunks, roll_out);
}

void Search::DrawChunk(Workspace& work, int index, const Envelope& envelope) const {
  Population& population = work.population;
  const Proposal& proposal = work.proposal;
  const int controls = static_cast<int>(envelope.controls().size()), horizon = envelope.horizon();
  const int first = index * kChunkSize, knots = proposal.knots();
  Chunk chunk = population.chunk(index);
  chunk.count = std::min(chunk.count, samples_ - first);
  if (chunk.count <= 0) return;
  double* const densities = &population.log_densities[first];
  sampler_->Draw(first, chunk.count, chunk.rows, chunk.stride, densities);
  if (index == 0 && tries_mean_) {
    for (ptrdiff_t row = 0; row < ptrdiff_t{controls} * knots; ++row)
      chunk.rows[row * chunk.stride] = 0;
    densities[0] = 0;
  }
  for (int c = 0; c < controls; ++c) {
    if (!envelope.controls()[c].frozen) continue;
    const double* noise = chunk.rows + ptrdiff_t{c} * knots * chunk.stride;
    for (int i = 0; i < chunk.count; ++i)
      densities[i] -= proposal.correlation().SquaredNorm(noise + i, chunk.stride);
  }
  for (int i = 0; i < chunk.count; ++i) densities[i] = proposal.LogDensity(densities[i]);
  if (knots < horizon) InterpolateKnots(chunk, controls, knots, horizon);
  SpreadAndClip(chunk, proposal.mean().data(), proposal.sigma().data(), envelope);
}

// Buffered plans were not drawn from this proposal. One far in its tail would look like a rich
// source of entropy, so none counts as less likely than the least likely draw.
void Search::SetBufferedDensities(Workspace& work, PlanMemory& memory) const {
  Population& population = work.population;
  Proposal& proposal = work.proposal;
  double floor = proposal.LogDensity(0);
  for (int i = 0; i < samples_; ++i) {
    // Rarely true, so this branch beats a chain of minima.
    if (population.log_densities[i] < floor && !std::isnan(population.merits[i])) [[unlikely]] {
      floor = population.log_densities[i];
    }
  }
  for (int i = 0; i < memory.buffered_count; ++i) {
    population.log_densities[population.size() - 1 - i] =
        std::max(floor, proposal.LogDensity(memory.buffered(i)));
  }
}

void Search::Refit(const Task& task, Workspace& work, PlanMemory& memory,
                   IterationDiagnostics& diagnostics) {
  Population& population = work.population;
  Proposal& proposal = work.proposal;
  std::vector<double>& moments = work.moments;
  SetBufferedDensities(work, memory);
  const std::span<double> merits = population.Of(population.merits),
                          weights = population.Of(population.weights);
  const std::span<double> densities = population.Of(population.log_densities);
  work.rule->Weigh({merits, densities, min_entropy_, memory.rule_memory}, weights, diagnostics);
  std::fill(population.weights.begin() + weights.size(), population.weights.end(), 0);
  if (task.diagnostics != nullptr) DescribeWeights(weights, merits, densities, diagnostics);

  const size_t dimension = proposal.mean().size();
  const int chunks = population.chunk_count();
  const auto weigh = [&](int index) {
    double* sums = &moments[2 * dimension * index];
    const std::span own =
        weights.subspan(size_t{kChunkSize} * index, population.chunk(index).count);
    if (std::ranges::all_of(own, [](double weight) { return weight == 0; })) {
      std::fill_n(sums, 2 * dimension, 0);
    } else {
      WeighMoments(population.chunk(index), own.data(), proposal.mean(), sums, sums + dimension);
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
    for (size_t i = 0; i < 2 * dimension; ++i) moments[i] += moments[place + i];
  }
  proposal.Refit({moments.data(), dimension}, {&moments[dimension], dimension},
                 options_.momentum.value_or(0), work.keeps_deviations);
  proposal.WidenTo(min_entropy_);
}

void Search::KeepBest(Workspace& work, PlanMemory& memory, Outcome& outcome) const {
  const Population& population = work.population;
  std::vector<int>& leaders = work.leaders;
  const size_t wanted = std::max<int64_t>(*options_.buffer, 1);
  const auto better = [&](int a, int b) { return population.score(a) < population.score(b); };
  leaders.clear();
  double bar = INFINITY;  // Merits have the order of scores, and are quicker to compare.
  // From the end, so that on a tie the buffered plan stays and the control does not wander.
  for (int i = population.size() - 1; i >= 0; --i) {
    if (!(population.merits[i] <= bar)) continue;
    if (leaders.size() == wanted && !better(i, leaders.back())) continue;
    leaders.insert(std::ranges::upper_bound(leaders, i, better), i);
    if (leaders.size() > wanted) leaders.pop_back();
    if (leaders.size() == wanted) bar = population.merits[leaders.back()];
  }
  memory.buffered_count = std::min<int>(*options_.buffer, leaders.size());
  for (int i = 0; i < memory.buffered_count; ++i)
    population.ReadPlan(leaders[i], memory.buffered(i));
  if (const Score score = population.score(leaders[0]); score < outcome.score) {
    outcome.score = score;
    population.ReadPlan(leaders[0], memory.best);
  }
}

}  // namespace trmpc
