#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/graph/graph.h"
#include "core/graph/table.h"

namespace trmpc {

// The numbers behind a graph's leaves. Kinds that a program does not read may stay null.
struct Bindings {
  std::array<const double*, kInputKinds> inputs = {};
  const TableView* tables = nullptr;

  const double*& operator[](Input input) { return inputs[static_cast<int>(input)]; }
};

// The plain evaluator: one sample, in float64, by libm. It serves all that is not a rollout, and
// is the oracle for generated code. Immutable.
class Program {
 public:
  Program() = default;
  Program(const Graph& graph, std::span<const NodeId> outputs);

  int size() const { return static_cast<int>(code_.size()); }
  int output_count() const { return static_cast<int>(outputs_.size()); }

  // `scratch` holds at least size() numbers. `outputs` may be one of the inputs.
  void Run(const Bindings& bindings, std::span<double> scratch, double* outputs) const;
  std::vector<double> Run(const Bindings& bindings) const;

 private:
  std::vector<Node> code_;  // Operands are places in this list.
  std::vector<int> outputs_;
};

}  // namespace trmpc
