#pragma once

#include <absl/status/statusor.h>

#include <atomic>
#include <memory>
#include <vector>

#include "core/base/shared_scratch.h"
#include "core/plans/plan_memory.h"
#include "core/sampling/sampler.h"
#include "core/search/search_settings.h"
#include "trmpc/step.h"

namespace trmpc {

// The iterations of Algorithm 1: draw, clip, roll out, weigh, refit, keep the best. What lasts is
// in PlanMemory, and the rest is borrowed for each call.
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
    Score before_last;  // The best before the last iteration
  };

  static absl::StatusOr<std::unique_ptr<Search>> Create(const Settings& settings,
                                                        const ModelShape& shape,
                                                        LcdCache& lcd_cache);
  // Bounds that are known before Create spends anything.
  static int64_t MemoryBound(const Settings& settings, const ModelShape& shape);
  static int64_t SamplingWork(const Settings& settings, const ModelShape& shape);

  // A `glance` is one iteration of a few plans, under thrifty settings.
  Outcome Run(const Task& task, PlanMemory& memory, bool glance = false);

  // The score of any plan.
  Score Evaluate(const Model& model, std::span<const double> plan);

  // The entropy bound of the last run, or of the previewed one; -infinity for none.
  double min_entropy() const { return min_entropy_; }
  void Preview(std::span<const double> sigma, const Envelope& envelope);

  // With what it borrows.
  int64_t memory_bytes() const { return memory_bytes_; }

 private:
  struct Workspace;

  Search(const Settings& settings, const std::string& kind,
         std::function<std::unique_ptr<Workspace>()> make_workspace);

  void RollOut(const Task& task, Workspace& work, PlanMemory& memory, bool first_iteration);
  void DrawChunk(Workspace& work, int index, const Envelope& envelope) const;
  void SetBufferedDensities(Workspace& work, PlanMemory& memory) const;
  void Refit(const Task& task, Workspace& work, PlanMemory& memory,
             IterationDiagnostics& diagnostics);
  void KeepBest(Workspace& work, PlanMemory& memory, Outcome& outcome) const;

  Options options_;
  bool tries_mean_;  // The first sample is the mean itself, which has no noise to chatter with.
  SharedScratch<Workspace> scratch_;
  double min_entropy_ = 0;
  int64_t memory_bytes_ = 0;

  // Of this run
  int samples_ = 0;
  Sampler* sampler_ = nullptr;
  std::atomic<bool> skipped_ = false;
};

}  // namespace trmpc
