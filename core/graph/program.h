#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/graph/flow.h"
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

  int size() const { return value_count_; }
  int output_count() const { return static_cast<int>(outputs_.size()); }
  // Roughly how many instructions a run takes.
  int64_t work() const { return work_; }

  // `scratch` holds at least size() numbers. `outputs` may be one of the inputs.
  void Run(const Bindings& bindings, std::span<double> scratch, double* outputs) const;
  std::vector<double> Run(const Bindings& bindings) const;

 private:
  struct Instruction {
    Node node;  // Operands are places among the values.
    int result = 0;
  };
  struct Block {
    Flow::Block::Kind kind = Flow::Block::Kind::kPlain;
    int condition = 0;
    int most_rounds = 0;
    int begin = 0;
    int end = 0;
  };

  void Run(const Block& block, const Bindings& bindings, double* values) const;

  std::vector<Instruction> code_;
  std::vector<Block> blocks_;
  std::vector<int> outputs_;
  int value_count_ = 0;
  int64_t work_ = 0;
};

}  // namespace trmpc
