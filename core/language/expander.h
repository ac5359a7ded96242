#pragma once

#include <string>
#include <utility>
#include <vector>

#include "core/language/scope.h"

namespace trmpc {

class MechanismFunctions;

// Turns syntax into graph nodes, writing out arrays, loops and function calls.
class Expander {
 public:
  using Locals = std::vector<std::pair<std::string, Tensor>>;

  Expander(Builder& builder, Scope& scope) : builder_(builder), scope_(scope) {}

  Tensor Expand(const Syntax& syntax, Locals locals = {});

  // From now on, these functions are known.
  void UseMechanism(MechanismFunctions* functions) { mechanism_ = functions; }

  // Fails at the first unknown name in a function's body, before anyone calls it.
  void CheckNames(const Syntax& body, const std::vector<std::string>& parameters);

 private:
  struct Frame {
    Locals locals;
    int visible = 0;  // How many declared names are in sight

    const Tensor* Find(const std::string& name) const;
  };

  Tensor Value(const Syntax& syntax, Frame& frame);
  Tensor ValueByKind(const Syntax& syntax, Frame& frame);
  std::vector<Tensor> Values(std::span<const Syntax> parts, Frame& frame);
  Tensor Name(const Syntax& syntax, const Frame& frame);
  Tensor Join(const std::string& joint, Tensor a, Tensor b);
  Tensor Chain(const Syntax& syntax, Frame& frame);
  Tensor Comparison(const Syntax& syntax, Frame& frame);
  Tensor Indexed(const Syntax& syntax, Frame& frame);
  Tensor Comprehension(const Syntax& syntax, Frame& frame);
  void Loop(const Syntax& syntax, size_t level, Expr present, Frame& frame,
            std::vector<Tensor>& items, std::vector<NodeId>& presence);

  Tensor Call(const Syntax& syntax, Frame& frame);
  Tensor CallDeclared(const Syntax& syntax, Symbol& symbol, std::vector<Tensor> arguments);
  Tensor CallTracked(const Syntax& syntax, Frame& frame);

  bool ReadsMechanism(const Syntax& syntax, const Frame& frame) const;
  void CheckNames(const Syntax& syntax, Frame& frame);
  [[noreturn]] void FailUnknown(const Syntax& syntax, const Frame& frame) const;

  Builder& builder_;
  Scope& scope_;
  MechanismFunctions* mechanism_ = nullptr;
  int depth_ = 0;
  int call_depth_ = 0;
};

}  // namespace trmpc
