#include "core/language/indexing.h"

#include <algorithm>
#include <bit>

#include "core/language/source_text.h"

namespace trmpc {
namespace {

// Up to here a chain of selects is faster than a gather.
constexpr int kLongestChain = 8;

// Chooses among nodes by an index that is known only at run time.
class Picker {
 public:
  Picker(Builder& builder, std::span<const NodeId> choices) : builder_(builder), choices_(choices) {
    builder.Charge(choices.size());
    if (choices.size() > kLongestChain && !FindAmongValues()) StoreAmongValues();
  }

  Expr Pick(Expr index) const {
    if (stride_ == 0) {
      builder_.Charge(choices_.size());
      Expr picked = builder_(choices_[0]);
      for (size_t i = 1; i < choices_.size(); ++i)
        picked = Where(i <= index, builder_(choices_[i]), picked);
      return picked;
    }
    const Expr whole =
        Where(0 < index, Min(index.Apply(Op::kFloor), choices_.size() - 1), index.Like(0));
    const Operands place = {(whole * stride_ + first_).id};
    return builder_(builder_.graph().Apply(Op::kLookup, place, kValueTable));
  }

 private:
  bool FindAmongValues() {
    const Graph& graph = builder_.graph();
    const int first = graph[choices_[0]].index, stride = graph[choices_[1]].index - first;
    for (int64_t i = 0; i < choices_.size(); ++i) {
      const Node& node = graph[choices_[i]];
      if (!node.Is(Input::kValue) || node.index != first + i * stride) return false;
    }
    first_ = first;
    stride_ = stride;
    return true;
  }

  void StoreAmongValues() {
    const Graph& graph = builder_.graph();
    if (std::ranges::any_of(choices_, [&](NodeId id) { return graph[id].reads != 0; })) return;
    std::vector<double>& values = builder_.problem().values;
    first_ = static_cast<int>(values.size());
    stride_ = 1;
    for (const NodeId id : choices_) values.push_back(graph[id].value);
  }

  Builder& builder_;
  std::span<const NodeId> choices_;
  int first_ = 0;
  int stride_ = 0;  // 0 when the choices are not in the table of values
};

// A tensor seen as [outer, length, inner] around one axis.
struct AxisView {
  AxisView(const Shape& shape, int axis)
      : outer(ElementCount({shape.begin(), shape.begin() + axis})),
        length(static_cast<int>(shape[axis])),
        inner(ElementCount({shape.begin() + axis + 1, shape.end()})) {}
  int Place(int o, int i, int n) const { return (o * length + i) * inner + n; }

  int outer, length, inner;
};

Tensor Slice(const Tensor& tensor, int axis, int from, int to) {
  const AxisView view(tensor.shape, axis);
  Tensor result{tensor.shape, {}, tensor.present};
  result.shape[axis] = to - from;
  for (int o = 0; o < view.outer; ++o) {
    result.nodes.insert(result.nodes.end(), tensor.nodes.begin() + view.Place(o, from, 0),
                        tensor.nodes.begin() + view.Place(o, to, 0));
  }
  return result;
}

Tensor TakeSlice(const Tensor& tensor, int axis, const Subscript& slice) {
  const int length = static_cast<int>(tensor.shape[axis]);
  const auto resolve = [&](int end) { return end < 0 ? end + length : end; };
  const int from = resolve(slice.from.value_or(0)), to = resolve(slice.to.value_or(length));
  if (from < 0 || from > to || to > length) {
    Fail({}, "the slice {}:{} does not fit an axis of length {}", slice.from.value_or(0),
         slice.to.value_or(length), length);
  }
  if (axis == 0 && (slice.from || slice.to)) tensor.AsFixed("an array whose rows are sliced");
  return Slice(tensor, axis, from, to);
}

Tensor TakeIndex(Builder& builder, const Tensor& tensor, int axis, NodeId index) {
  const AxisView view(tensor.shape, axis);
  if (view.length == 0) Fail({}, "an empty array has nothing to index");
  Tensor result;
  if (builder.graph().ConstantValue(index)) {
    const int given = builder.IntegerOf(Tensor::Scalar(index), "an index");
    const int place = given < 0 ? given + view.length : given;
    if (place < 0 || place >= view.length) {
      Fail({}, "index {} is outside the array; use 0 to {}", given, view.length - 1);
    }
    if (axis == 0 && given < 0) tensor.AsFixed("an array indexed from its end");
    result = Slice(tensor, axis, place, place + 1);
  } else {
    result = {tensor.shape, {}, tensor.present};
    std::vector<NodeId> choices(view.length);
    for (int k = 0; k < view.outer * view.inner; ++k) {
      for (int i = 0; i < view.length; ++i)
        choices[i] = tensor.nodes[view.Place(k / view.inner, i, k % view.inner)];
      result.nodes.push_back(Picker(builder, choices).Pick(builder(index)).id);
    }
  }
  result.shape.erase(result.shape.begin() + axis);
  if (axis == 0) result.present.clear();
  return result;
}

}  // namespace

Tensor Index(Builder& builder, Tensor tensor, std::span<const Subscript> subscripts) {
  if (subscripts.size() > tensor.rank()) {
    Fail({}, "too many indices: this is {}", DescribeShape(tensor.shape));
  }
  int axis = 0;
  for (const Subscript& subscript : subscripts) {
    tensor = subscript.index == kNoNode ? TakeSlice(tensor, axis++, subscript)
                                        : TakeIndex(builder, tensor, axis, subscript.index);
  }
  return tensor;
}

Expr Interpolate(Builder& builder, Expr x, const Tensor& xs, const Tensor& ys) {
  const int count = xs.AsVector("interp's table of x").size();
  if (ys.AsVector("interp's table of y").size() != count || count < 2) {
    Fail({}, "interp needs two tables of one length, at least 2; these have {} and {}", count,
         ys.size());
  }
  const Graph& graph = builder.graph();
  for (int i = 1; i < count; ++i) {
    const auto before = graph.ConstantValue(xs.nodes[i - 1]),
               after = graph.ConstantValue(xs.nodes[i]);
    if (before && after && !(*before < *after)) {
      Fail({}, "interp's table of x must rise, but {} is followed by {}", *before, *after);
    }
  }
  const Picker knots(builder, xs.nodes), heights(builder, ys.nodes);
  Expr piece = x.Like(0);
  for (unsigned step = std::bit_floor(count - 2U); step > 0; step /= 2) {
    const Expr further = Min(piece + step, count - 2);
    piece = Where(knots.Pick(further) <= x, further, piece);
  }
  const Expr left = knots.Pick(piece), low = heights.Pick(piece);
  const Expr share = Clamp((x - left) / (knots.Pick(piece + 1) - left), x.Like(0), x.Like(1));
  return low + share * (heights.Pick(piece + 1) - low);
}

}  // namespace trmpc
