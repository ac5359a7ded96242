#pragma once

#include <llvm/IR/IRBuilder.h>

#include <initializer_list>
#include <span>

#include "core/codegen/target.h"

namespace trmpc {

class Lanes;

// An LLVM vector of reals, of conditions or of bits, so that formulas read as formulas.
struct Vec {
  Lanes* lanes = nullptr;
  llvm::Value* value = nullptr;
};

// Writes one function's instructions for vectors of `count` reals. A vector may span several
// registers: LLVM then interleaves their instructions, which hides latency.
class Lanes {
 public:
  Lanes(llvm::Module& module, const Target& target, bool single, int count);

  // Starts the function. Without a name it is private to the module.
  llvm::Function* Begin(const std::string& name, llvm::Type* result,
                        llvm::ArrayRef<llvm::Type*> parameters);

  llvm::IRBuilder<>& ir() { return ir_; }
  llvm::Module& module() const { return module_; }
  const Target& target() const { return target_; }
  bool single() const { return single_; }
  int count() const { return count_; }
  int mantissa_bits() const { return single_ ? 23 : 52; }
  template <typename T>
  T ByPrecision(const T& float64, const T& float32) const {
    return single_ ? float32 : float64;
  }

  llvm::Type* real() { return single_ ? ir_.getFloatTy() : ir_.getDoubleTy(); }
  llvm::Type* VectorOf(llvm::Type* element) const {
    return llvm::FixedVectorType::get(element, count_);
  }
  llvm::Type* reals() { return VectorOf(real()); }
  llvm::Type* integers() { return VectorOf(ir_.getIntNTy(single_ ? 32 : 64)); }

  Vec operator()(llvm::Value* value) { return {this, value}; }
  Vec Real(double value) { return {this, llvm::ConstantFP::get(reals(), value)}; }
  Vec Integer(uint64_t value) { return {this, llvm::ConstantInt::get(integers(), value)}; }
  Vec Splat(llvm::Value* scalar) {
    return {this, ir_.CreateVectorSplat(count_, ir_.CreateFPCast(scalar, real()))};
  }

  // Memory that C++ sees holds doubles at either precision.
  llvm::Value* Offset(llvm::Value* doubles, llvm::Value* count) {
    return ir_.CreateGEP(ir_.getDoubleTy(), doubles, count);
  }
  llvm::Value* Offset(llvm::Value* doubles, int64_t count) {
    return Offset(doubles, ir_.getInt64(count));
  }
  Vec LoadDoubles(llvm::Value* address);
  void StoreDoubles(Vec vector, llvm::Value* address);
  llvm::Value* LoadConstant(llvm::Type* type, llvm::Value* base, int64_t byte_offset);

  llvm::BasicBlock* NewBlock() { return llvm::BasicBlock::Create(ir_.getContext(), "", function_); }
  llvm::Value* StackArray(llvm::Type* type, int count);

  // From now on, a rare case is not branched to and put right, but only noted at rare_flag(). The
  // caller then has a careful function do the work again.
  void PutOffRareCases();
  llvm::Value* rare_flag() const { return rare_flag_; }

  // Calls a C++ function `void(First first, const double* operands, int64_t count, double*
  // results)` with the operands one after the other.
  Vec CallNative(const void* function, llvm::Value* first, std::span<const Vec> operands);
  // Calls any C++ function that returns nothing.
  void CallAddress(const void* function, llvm::ArrayRef<llvm::Value*> arguments);

 private:
  llvm::Module& module_;
  const Target& target_;
  bool single_;
  int count_;
  llvm::IRBuilder<> ir_;
  llvm::Function* function_ = nullptr;
  llvm::Value* native_buffer_ = nullptr;
  llvm::Value* rare_flag_ = nullptr;
};

#define TRMPC_VEC_BINARY(name, create)                                                        \
  inline Vec name(Vec a, Vec b) { return {a.lanes, a.lanes->ir().create(a.value, b.value)}; } \
  inline Vec name(Vec a, double b) { return name(a, a.lanes->Real(b)); }                      \
  inline Vec name(double a, Vec b) { return name(b.lanes->Real(a), b); }
TRMPC_VEC_BINARY(operator+, CreateFAdd)
TRMPC_VEC_BINARY(operator-, CreateFSub)
TRMPC_VEC_BINARY(operator*, CreateFMul)
TRMPC_VEC_BINARY(operator/, CreateFDiv)
TRMPC_VEC_BINARY(operator<, CreateFCmpOLT)
TRMPC_VEC_BINARY(operator<=, CreateFCmpOLE)
TRMPC_VEC_BINARY(operator>, CreateFCmpOGT)
TRMPC_VEC_BINARY(Equal, CreateFCmpOEQ)
TRMPC_VEC_BINARY(Differs, CreateFCmpUNE)
TRMPC_VEC_BINARY(NotBelow, CreateFCmpUGE)  // True for NaN.
#undef TRMPC_VEC_BINARY

inline Vec operator-(Vec a) { return {a.lanes, a.lanes->ir().CreateFNeg(a.value)}; }
inline Vec operator!(Vec a) { return {a.lanes, a.lanes->ir().CreateNot(a.value)}; }
inline Vec operator&(Vec a, Vec b) { return {a.lanes, a.lanes->ir().CreateAnd(a.value, b.value)}; }
inline Vec operator|(Vec a, Vec b) { return {a.lanes, a.lanes->ir().CreateOr(a.value, b.value)}; }
inline Vec operator^(Vec a, Vec b) { return {a.lanes, a.lanes->ir().CreateXor(a.value, b.value)}; }
inline Vec operator<<(Vec a, int bits) { return {a.lanes, a.lanes->ir().CreateShl(a.value, bits)}; }
inline Vec operator>>(Vec a, int bits) {
  return {a.lanes, a.lanes->ir().CreateLShr(a.value, bits)};
}

inline Vec Bits(Vec a) {
  return {a.lanes, a.lanes->ir().CreateBitCast(a.value, a.lanes->integers())};
}
inline Vec FromBits(Vec a) {
  return {a.lanes, a.lanes->ir().CreateBitCast(a.value, a.lanes->reals())};
}
inline Vec IsNan(Vec a) { return {a.lanes, a.lanes->ir().CreateFCmpUNO(a.value, a.value)}; }

inline Vec Select(Vec condition, Vec a, Vec b) {
  return {a.lanes, a.lanes->ir().CreateSelect(condition.value, a.value, b.value)};
}

Vec Intrinsic(llvm::Intrinsic::ID id, std::initializer_list<Vec> operands);
inline Vec Abs(Vec a) { return Intrinsic(llvm::Intrinsic::fabs, {a}); }
inline Vec Sqrt(Vec a) { return Intrinsic(llvm::Intrinsic::sqrt, {a}); }
inline Vec CopySign(Vec a, Vec sign) { return Intrinsic(llvm::Intrinsic::copysign, {a, sign}); }
inline Vec MulAdd(Vec a, Vec b, Vec c) { return Intrinsic(llvm::Intrinsic::fmuladd, {a, b, c}); }

// One instruction each. A NaN in `a` passes through.
inline Vec AtMost(Vec a, Vec limit) { return Select(limit < a, limit, a); }
inline Vec AtLeast(Vec a, Vec limit) { return Select(limit > a, limit, a); }

}  // namespace trmpc
