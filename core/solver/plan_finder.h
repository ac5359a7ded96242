#pragma once

#include <memory>
#include <optional>

#include "core/plans/trials.h"
#include "core/refinement/refiner.h"
#include "core/search/scouts.h"
#include "core/search/search.h"

namespace trmpc {

// Finds one step's best plan. It refines the last plan, samples around the result, and refines
// whatever beats that or may lead elsewhere. Under `paper` only the sampling is left. With
// contacts, sampling leads, and refinement follows while it pays.
class PlanFinder {
 public:
  explicit PlanFinder(Model& model) : model_(model) {}

  // Takes a search that was made for `settings`, and keeps what the refiner knows.
  void Configure(const Settings& settings, std::unique_ptr<Search> search);
  Search& search() { return *search_; }
  bool refines() const { return refiner_ != nullptr; }

  // Leaves the plan in memory.best. The plans in `memory` have been moved `elapsed` steps ahead;
  // without that they are fresh.
  Search::Outcome Run(const Search::Task& task, std::optional<double> elapsed, PlanMemory& memory);

  // The step returns another plan than the one found.
  void Unanchor();

  void Exchange(Archive& archive);
  int64_t memory_bytes() const;

 private:
  Search::Outcome Sample(const Search::Task& task, PlanMemory& memory, bool glance);
  Search::Outcome SampleAndRefine(const Search::Task& task, std::optional<double> elapsed,
                                  PlanMemory& memory);
  Search::Outcome SampleAndRoam(const Search::Task& task, PlanMemory& memory);
  Search::Outcome SampleAndHedge(const Search::Task& task, PlanMemory& memory);
  Search::Outcome SampleAndTry(const Search::Task& task, bool fresh, PlanMemory& memory);
  void Escape(const Search::Task& task, PlanMemory& memory);
  Scouts::Task ScoutsTask(const Search::Task& task, PlanMemory& memory) const;

  Model& model_;
  Options options_;
  bool thrifty_ = false;
  double refinement_price_ = 0;
  Trials trials_;
  std::unique_ptr<Search> search_;
  std::unique_ptr<Scouts> scouts_;
  std::unique_ptr<Refiner> refiner_;
  std::vector<double> start_;  // The plan that the step began with
};

}  // namespace trmpc
