#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/shared_scratch.h"
#include "core/search/population.h"
#include "trmpc/model.h"

namespace trmpc {

// Tries plans that normal noise around the best would never draw. Both kinds are a few long
// stretches of steady controls, since that is what takes a robot somewhere else.
class Scouts {
 public:
  struct Task {
    const Model& model;
    const Envelope& envelope;
    std::span<const double> sigma;
    uint64_t key;  // All of the randomness
  };

  explicit Scouts(const ModelShape& shape);
  static int64_t MemoryBytes(const ModelShape& shape);

  // Both return the score of the best plan tried, which is then found().

  // `count` plans, at most kMost, whose stretches either lie anywhere in each control's range, or
  // are steady offsets from `plan`.
  Score Roam(const Task& task, std::span<const double> plan, int count);
  // Neighbours of `plan` in which discrete controls switch at other times, or to other values.
  Score Switch(const Task& task, std::span<const double> plan);

  std::span<const double> found() const { return plan_; }

  static constexpr int kMost = 64;

 private:
  struct Workspace : Scratch {
    explicit Workspace(int dimension) : population(kMost, dimension) {}
    Population population;
  };

  Score KeepBest(const Model& model, Population& population);

  std::vector<double> plan_;
  SharedScratch<Workspace> scratch_;
};

}  // namespace trmpc
