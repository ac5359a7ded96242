#include "core/codegen/node_emitter.h"

#include <cstddef>

#include "core/codegen/vector_math.h"
#include "core/graph/cell_walk.h"
#include "core/graph/path_index.h"

namespace trmpc {
namespace {

using TableSearch = void(const TableView* table, const double* operands, int64_t count,
                         double* results);

template <bool kSingle>
void FindNearestSegments(const TableView* table, const double* operands, int64_t count,
                         double* results) {
  table->path->Nearest(operands, static_cast<int>(count), kSingle, results);
}

void FindHighestCells(const TableView* table, const double* operands, int64_t count,
                      double* results) {
  HighestCells(*table, operands, static_cast<int>(count), results);
}

}  // namespace

void NodeEmitter::Emit(NodeId id) {
  if (values_.contains(id)) return;
  const Node& node = graph_[id];
  const auto other = schedule_.partner.find(id);
  if (other == schedule_.partner.end() || outlined_ != nullptr) {
    const Vec value = Compute(id);
    values_[id] = value;
  } else if (node.op == Op::kLookupCell) {  // The left one comes first in the schedule.
    std::tie(values_[id], values_[other->second]) = LookupTwoCells(node);
  } else {
    const auto [sin, cos] = vector_math::SinAndCos(Number(node.args[0]));
    values_[id] = node.op == Op::kSin ? sin : cos;
    values_[other->second] = node.op == Op::kSin ? cos : sin;
  }
}

Vec NodeEmitter::Number(NodeId id) {
  const Node& node = graph_[id];
  if (node.op == Op::kConstant) return lanes_.Real(node.value);
  if (!VariesBySample(node)) {
    if (VariesByStep(node) && shared_.lanes_are_steps)
      return lanes_.LoadDoubles(UniformAddress(id));
    return lanes_.Splat(lanes_.LoadConstant(lanes_.ir().getDoubleTy(), UniformAddress(id), 0));
  }
  const auto found = values_.find(id);
  if (found == values_.end()) return fetch_(id);
  return IsCondition(node.op) ? Select(found->second, lanes_.Real(1), lanes_.Real(0))
                              : found->second;
}

Vec NodeEmitter::Condition(NodeId id) {
  const auto found = values_.find(id);
  return found != values_.end() && IsCondition(graph_[id].op) ? found->second
                                                              : Differs(Number(id), 0);
}

Vec NodeEmitter::Compute(NodeId id) {
  const Node& node = graph_[id];
  const NodeId a = node.args[0], b = node.args[1], c = node.args[2];
  switch (node.op) {
    case Op::kNot:
      return !Condition(a);
    case Op::kAnd:
      return Condition(a) & Condition(b);
    case Op::kOr:
      return Condition(a) | Condition(b);
    case Op::kLess:
      return Number(a) < Number(b);
    case Op::kLessEqual:
      return Number(a) <= Number(b);
    case Op::kEqual:
      return Equal(Number(a), Number(b));
    case Op::kSelect:
      if (node.index == kSeldomChange) return Number(b);
      if (schedule_.optional.contains(id)) return SelectWithJump(node, schedule_.optional.at(id));
      return Select(Condition(a), Number(b), Number(c));
    case Op::kLookup:
    case Op::kLookupCell:
      return Lookup(node);
    case Op::kHighestCell:
    case Op::kNearestSegment:
      return SearchTable(node);
    default: {
      const Vec first = Number(a);
      return Function(node.op, first, b == kNoNode ? first : Number(b));
    }
  }
}

Vec NodeEmitter::Function(Op op, Vec a, Vec b) {
  if (outlined_ == nullptr || InlineWeight(op) == 1) return vector_math::Apply(op, a, b);
  llvm::Function*& function = (*outlined_)[op];
  if (function == nullptr) {
    Lanes inner(lanes_.module(), lanes_.target(), lanes_.single(), lanes_.count());
    function = inner.Begin("", inner.reals(), {inner.reals(), inner.reals()});
    inner.ir().CreateRet(
        vector_math::Apply(op, inner(function->getArg(0)), inner(function->getArg(1))).value);
  }
  return lanes_(lanes_.ir().CreateCall(function, {a.value, b.value}));
}

Vec NodeEmitter::SelectWithJump(const Node& node, std::span<const NodeId> optional) {
  llvm::IRBuilder<>& ir = lanes_.ir();
  const Vec otherwise = Number(node.args[2]);
  llvm::Value* flag = lanes_.LoadConstant(ir.getDoubleTy(), UniformAddress(node.args[0]), 0);
  llvm::BasicBlock *before = ir.GetInsertBlock(), *taken = lanes_.NewBlock(),
                   *after = lanes_.NewBlock();
  ir.CreateCondBr(ir.CreateFCmpUNE(flag, llvm::ConstantFP::get(ir.getDoubleTy(), 0)), taken, after);

  ir.SetInsertPoint(taken);
  for (const NodeId id : optional) Emit(id);
  const Vec chosen = Number(node.args[1]);
  taken = ir.GetInsertBlock();
  ir.CreateBr(after);

  ir.SetInsertPoint(after);
  llvm::PHINode* phi = ir.CreatePHI(lanes_.reals(), 2);
  phi->addIncoming(otherwise.value, before);
  phi->addIncoming(chosen.value, taken);
  return lanes_(phi);
}

llvm::Value* NodeEmitter::UniformAddress(NodeId id) {
  llvm::Value* base =
      VariesByStep(graph_[id]) ? lanes_.Offset(shared_.uniforms, shared_.step) : shared_.uniforms;
  return lanes_.Offset(base, layout_.PlaceOf(id));
}

llvm::Value* NodeEmitter::TableField(const Node& node, llvm::Type* type, size_t offset) {
  return lanes_.LoadConstant(type, shared_.tables, node.index * sizeof(TableView) + offset);
}

llvm::Value* NodeEmitter::WholeIndex(const Node& node) {
  constexpr double kFitsInt32 = 1 << 30;
  llvm::IRBuilder<>& ir = lanes_.ir();
  // Only AVX-512 converts to 64 bits, which spares it the shuffles between the two widths.
  llvm::Type* type =
      lanes_.target().register_bytes == 64 ? lanes_.integers() : lanes_.VectorOf(ir.getInt32Ty());
  const Vec wanted = Number(node.args[0]);
  // A cell's index is in range or NaN, and after NaN any cell will do.
  if (node.op == Op::kLookupCell) return ir.CreateFreeze(ir.CreateFPToSI(wanted.value, type));
  const Vec finite = AtMost(Select(wanted > 0, wanted, lanes_.Real(0)), lanes_.Real(kFitsInt32));
  return ir.CreateFPToSI(finite.value, type);
}

// Every read at a computed place goes through here, and the clamp is on integers: nothing that a
// problem computes can reach outside its table.
llvm::Value* NodeEmitter::Gather(const Node& node, int elements, llvm::Type* type) {
  llvm::IRBuilder<>& ir = lanes_.ir();
  llvm::Value* index = WholeIndex(node);
  llvm::Value* last = ir.CreateSub(TableField(node, ir.getInt64Ty(), offsetof(TableView, last)),
                                   ir.getInt64(elements - 1));
  last =
      ir.CreateVectorSplat(lanes_.count(), ir.CreateTrunc(last, index->getType()->getScalarType()));
  llvm::Value* addresses =
      ir.CreateGEP(node.op == Op::kLookupCell ? ir.getFloatTy() : ir.getDoubleTy(),
                   TableField(node, ir.getPtrTy(), offsetof(TableView, data)),
                   ir.CreateBinaryIntrinsic(llvm::Intrinsic::umin, index, last));
  return ir.CreateMaskedGather(lanes_.VectorOf(type), addresses, llvm::Align(sizeof(float)));
}

Vec NodeEmitter::Lookup(const Node& node) {
  llvm::IRBuilder<>& ir = lanes_.ir();
  llvm::Type* element = node.op == Op::kLookupCell ? ir.getFloatTy() : ir.getDoubleTy();
  return lanes_(ir.CreateFPCast(Gather(node, 1, element), lanes_.reals()));
}

// A gather costs the same for 64 bits as for 32.
std::pair<Vec, Vec> NodeEmitter::LookupTwoCells(const Node& left) {
  llvm::IRBuilder<>& ir = lanes_.ir();
  llvm::Value* pairs = Gather(left, 2, ir.getInt64Ty());
  const auto real = [&](llvm::Value* bits) {
    llvm::Value* half = ir.CreateTrunc(bits, lanes_.VectorOf(ir.getInt32Ty()));
    return lanes_(
        ir.CreateFPCast(ir.CreateBitCast(half, lanes_.VectorOf(ir.getFloatTy())), lanes_.reals()));
  };
  return {real(pairs), real(ir.CreateLShr(pairs, 32))};
}

Vec NodeEmitter::SearchTable(const Node& node) {
  std::vector<Vec> operands;
  for (const NodeId operand : node.operands()) operands.push_back(Number(operand));
  TableSearch* search =
      node.op == Op::kHighestCell
          ? &FindHighestCells
          : lanes_.ByPrecision(&FindNearestSegments<false>, &FindNearestSegments<true>);
  llvm::Value* table = lanes_.ir().CreateConstGEP1_64(lanes_.ir().getInt8Ty(), shared_.tables,
                                                      node.index * sizeof(TableView));
  return lanes_.CallNative(reinterpret_cast<const void*>(search), table, operands);
}

}  // namespace trmpc
