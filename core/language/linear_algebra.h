#pragma once

#include "core/language/tensor.h"

namespace trmpc {

// Vectors and matrices as in NumPy. Entries that are a literal 0 cost nothing.
Tensor MatrixProduct(Builder& builder, const Tensor& a, const Tensor& b);
Tensor Cross(Builder& builder, const Tensor& a, const Tensor& b);
Tensor Transpose(const Tensor& matrix);
Tensor Diagonal(Builder& builder, const Tensor& vector);

// x with matrix @ x = right, by elimination with partial pivoting. Not finite if it is singular.
Tensor Solve(Builder& builder, const Tensor& matrix, const Tensor& right);

}  // namespace trmpc
