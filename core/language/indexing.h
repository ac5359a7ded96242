#pragma once

#include <optional>
#include <span>

#include "core/language/tensor.h"

namespace trmpc {

// What stands between two commas in a[...]: an index, or else a slice.
struct Subscript {
  NodeId index = kNoNode;
  std::optional<int> from;
  std::optional<int> to;
};

// As in NumPy, except that a constant index or slice outside the array is an error, and that an
// index computed at run time is rounded down and clamped to the array.
Tensor Index(Builder& builder, Tensor tensor, std::span<const Subscript> subscripts);

// Piecewise linear through (xs, ys), level beyond the ends. xs must rise.
Expr Interpolate(Builder& builder, Expr x, const Tensor& xs, const Tensor& ys);

}  // namespace trmpc
