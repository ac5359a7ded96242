#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>

#include "core/language/tensor.h"

namespace trmpc {

using Arguments = std::span<const Tensor>;

struct BuiltinFunction {
  std::string parameters;  // As shown in an error
  int least_arguments = 0;
  int most_arguments = 0;
  std::function<Tensor(Builder&, Arguments)> call;
};

// The functions of plain values. Those that take a path are in the expander.
const std::map<std::string, BuiltinFunction>& BuiltinFunctions();

}  // namespace trmpc
