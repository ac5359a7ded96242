#pragma once

#include <span>
#include <unordered_map>

#include "core/graph/program.h"

namespace trmpc {

// The values that are the same for all samples, such as cart_mass + pole_mass, or a moving
// obstacle's place at each step. They are worked out once a plan, in float64, and not in the
// kernel.
class UniformLayout {
 public:
  UniformLayout() = default;
  UniformLayout(const Graph& graph, std::span<const NodeId> roots, int horizon);

  // The table holds first the values for the whole plan, then for each other value a row of steps.
  int PlaceOf(NodeId node) const { return places_.at(node); }
  int table_size() const {
    return whole_plan_.output_count() + each_step_.output_count() * step_stride_;
  }
  int scratch_size() const;

  void FillWholePlan(const Bindings& bindings, std::span<double> scratch, double* table) const;
  void FillStep(int step, const Bindings& bindings, std::span<double> scratch, double* table) const;
  int step_operations() const { return each_step_.size(); }
  // What the rows of steps change with: as time passes, with the delay, and with live values.
  bool follows_clock() const { return follows_clock_; }
  bool follows_delay() const { return follows_delay_; }
  bool follows_values() const { return follows_values_; }

 private:
  std::unordered_map<NodeId, int> places_;
  Program whole_plan_;
  Program each_step_;
  int step_stride_ = 0;
  bool follows_clock_ = false;
  bool follows_delay_ = false;
  bool follows_values_ = false;
};

// What a kernel reads besides what differs between samples.
struct KernelData {
  const double* uniforms = nullptr;  // A UniformLayout's table
  const TableView* tables = nullptr;
};

}  // namespace trmpc
