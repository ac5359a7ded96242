#include "core/language/linear_algebra.h"

#include "core/base/limits.h"
#include "core/language/source_text.h"

namespace trmpc {
namespace {

void RequireVectorOrMatrix(const Tensor& tensor, std::string_view role) {
  if (tensor.rank() != 1 && tensor.rank() != 2) {
    Fail({}, "{} must be a vector or a matrix, not {}", role, DescribeShape(tensor.shape));
  }
}

using Rows = std::vector<std::vector<Expr>>;

void BringLargestUp(Rows& rows, int column) {
  std::vector<Expr>& top = rows[column];
  for (size_t r = column + 1; r < rows.size(); ++r) {
    if (rows[r][column].IsZero()) continue;
    const Expr swap = top[column].Apply(Op::kAbs) < rows[r][column].Apply(Op::kAbs);
    for (size_t c = column; c < top.size(); ++c) {
      const Expr upper = top[c], lower = rows[r][c];
      top[c] = Where(swap, lower, upper);
      rows[r][c] = Where(swap, upper, lower);
    }
  }
}

}  // namespace

Tensor MatrixProduct(Builder& builder, const Tensor& a, const Tensor& b) {
  RequireVectorOrMatrix(a, "each side of '@'");
  RequireVectorOrMatrix(b.AsFixed("the right side of '@'"), "each side of '@'");
  if (a.rank() == 1) a.AsFixed("a vector on the left of '@'");
  const int64_t inner = a.shape.back();
  if (b.shape[0] != inner) {
    Fail({}, "cannot multiply {} by {}: the inner lengths differ", DescribeShape(a.shape),
         DescribeShape(b.shape));
  }
  Tensor result{{a.shape.begin(), a.shape.end() - 1}, {}, a.present};
  result.shape.insert(result.shape.end(), b.shape.begin() + 1, b.shape.end());
  const int64_t columns = b.rank() == 2 ? b.shape[1] : 1;
  for (int place = 0, count = ElementCount(result.shape); place < count; ++place) {
    builder.Charge(inner + 1);
    Expr sum = builder.Number(0);
    for (int k = 0; k < inner; ++k) {
      sum = sum + SparseProduct(builder(a.nodes[place / columns * inner + k]),
                                builder(b.nodes[k * columns + place % columns]));
    }
    result.nodes.push_back(sum.id);
  }
  return result;
}

Tensor Cross(Builder& builder, const Tensor& a, const Tensor& b) {
  const int size = a.AsVector("each argument of cross").size();
  if (b.AsVector("each argument of cross").size() != size || (size != 2 && size != 3)) {
    Fail({}, "cross needs two vectors of length 3, or of length 2; these have {} and {}", size,
         b.size());
  }
  const auto minor = [&](int i, int j) {
    const Expr first = SparseProduct(builder(a.nodes[i]), builder(b.nodes[j]));
    return (first - SparseProduct(builder(a.nodes[j]), builder(b.nodes[i]))).id;
  };
  return size == 2 ? Tensor::Scalar(minor(0, 1))
                   : Tensor{{3}, {minor(1, 2), minor(2, 0), minor(0, 1)}};
}

Tensor Transpose(const Tensor& matrix) {
  RequireVectorOrMatrix(matrix.AsFixed("transpose's argument"), "transpose's argument");
  if (matrix.rank() == 1) return matrix;
  const int64_t rows = matrix.shape[0], columns = matrix.shape[1];
  Tensor result{{columns, rows}};
  for (int i = 0; i < matrix.size(); ++i)
    result.nodes.push_back(matrix.nodes[i % rows * columns + i / rows]);
  return result;
}

Tensor Diagonal(Builder& builder, const Tensor& vector) {
  const int size = vector.AsVector("diag's argument").size();
  Tensor result = builder.Fill({size, size}, 0);
  for (int i = 0; i < size; ++i) result.nodes[i * size + i] = vector.nodes[i];
  return result;
}

Tensor Solve(Builder& builder, const Tensor& matrix, const Tensor& right) {
  RequireVectorOrMatrix(right.AsFixed("solve's right side"), "solve's right side");
  const int n = static_cast<int>(right.shape[0]);
  if (matrix.AsFixed("solve's matrix").shape != Shape{n, n} || n == 0) {
    Fail({}, "solve needs a square matrix with as many rows as its right side, but has {} and {}",
         DescribeShape(matrix.shape), DescribeShape(right.shape));
  }
  if (n > kMaxSolveSize) FailLimit({}, "solve takes at most {} equations", kMaxSolveSize);
  const int width = n + right.size() / n;
  Rows rows(n);
  for (int r = 0; r < n; ++r) {
    for (const NodeId node : matrix.Row(r).nodes) rows[r].push_back(builder(node));
    for (const NodeId node : right.Row(r).nodes) rows[r].push_back(builder(node));
  }
  for (int k = 0; k < n; ++k) {
    builder.Charge(int64_t{4} * n * width);
    BringLargestUp(rows, k);
    const Expr inverse = 1 / rows[k][k];
    for (int c = k + 1; c < width; ++c) rows[k][c] = SparseProduct(rows[k][c], inverse);
    for (int r = k + 1; r < n; ++r) {
      for (int c = k + 1; c < width; ++c)
        rows[r][c] = rows[r][c] - SparseProduct(rows[r][k], rows[k][c]);
    }
  }
  for (int k = n - 1; k > 0; --k) {
    builder.Charge(int64_t{2} * n * width);
    for (int r = 0; r < k; ++r) {
      for (int c = n; c < width; ++c)
        rows[r][c] = rows[r][c] - SparseProduct(rows[r][k], rows[k][c]);
    }
  }
  Tensor result{right.shape};
  for (const std::vector<Expr>& row : rows) {
    for (int c = n; c < width; ++c) result.nodes.push_back(row[c].id);
  }
  return result;
}

}  // namespace trmpc
