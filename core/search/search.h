#pragma once

#include <absl/status/statusor.h>

#include <atomic>
#include <memory>
#include <vector>

#include "core/plans/plan_memory.h"
#include "core/sampling/sampler.h"
#include "core/search/population.h"
#include "core/search/proposal.h"
#include "core/search/search_settings.h"
#include "core/search/update_rule.h"

namespace trmpc {

// The iterations of Algorithm 1: draw, clip, roll out, weigh, refit, keep the best. It holds only
// scratch memory; what lasts is in PlanMemory.
class Search {
 public:
  struct Task {
    const Model& model;
    const Envelope& envelope;
    std::span<const double> sigma;
    Executor& executor;
    std::vector<IterationDiagnostics>* diagnostics;  // Null when nobody wants them
  };
  struct Outcome {
    Score score;  // Of PlanMemory::best, which is left alone unless this is usable
    bool cut_short = false;
  };

  static absl::StatusOr<std::unique_ptr<Search>> Create(const Settings& settings,
                                                        const ModelShape& shape,
                                                        LcdCache& lcd_cache);
  // Bounds that are known before Create spends anything.
  static int64_t MemoryBound(const Settings& settings, const ModelShape& shape);
  static int64_t SamplingWork(const Settings& settings, const ModelShape& shape);

  // A `glance` is one iteration of a few plans, under thrifty settings.
  Outcome Run(const Task& task, PlanMemory& memory, bool glance = false);

  // The entropy bound of the last run, or of the previewed one; -infinity for none.
  double min_entropy() const { return min_entropy_; }
  void Preview(std::span<const double> sigma, const Envelope& envelope);

  int64_t memory_bytes() const { return memory_bytes_; }

 private:
  Search(const Settings& settings, const ModelShape& shape,
         std::shared_ptr<const TimeCorrelation> correlation);

  void RollOut(const Task& task, PlanMemory& memory, bool first_iteration);
  void DrawChunk(int index, const Envelope& envelope);
  void SetBufferedDensities(PlanMemory& memory);
  void Refit(const Task& task, PlanMemory& memory, IterationDiagnostics& diagnostics);
  void KeepBest(PlanMemory& memory, Outcome& outcome);
  double LeastEntropy() const;

  Options options_;
  int samples_;  // In this run
  int controls_;
  int horizon_;
  std::unique_ptr<Sampler> full_sampler_, glance_sampler_;
  Sampler* sampler_ = nullptr;  // In this run
  std::unique_ptr<UpdateRule> rule_;
  bool keeps_deviations_;
  bool tries_mean_;  // The first sample is the mean itself, which has no noise to chatter with.
  double min_entropy_ = 0;
  Proposal proposal_;
  Population population_;
  std::vector<double> moments_;  // For each chunk, first moments and then second ones
  std::vector<int> leaders_;
  std::atomic<bool> skipped_ = false;
  int64_t memory_bytes_ = 0;
};

}  // namespace trmpc
