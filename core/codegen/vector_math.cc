#include "core/codegen/vector_math.h"

#include <llvm/IR/MDBuilder.h>

#include <cmath>

namespace trmpc::vector_math {
namespace {

void ApplyByLibm(int64_t op, const double* operands, int64_t count, double* results) {
  const double* wanted = operands + 2 * count;
  for (int64_t i = 0; i < count; ++i) {
    results[i] =
        wanted[i] != 0 ? ApplyOp(static_cast<Op>(op), operands[i], operands[count + i]) : 0;
  }
}

Vec Modulo(Vec a, Vec b) {
  Lanes& lanes = *a.lanes;
  const Vec quotient = Floor(a / b);
  const Vec rest = MulAdd(-quotient, b, a);
  // The quotient can have been rounded up to a whole number.
  const Vec fast = Select(rest * CopySign(lanes.Real(1), b) < 0, rest + b, rest);
  // The remainder is exact only when the product is not rounded.
  const double limit =
      lanes.target().fused_multiply_add ? std::ldexp(1, lanes.mantissa_bits() - 1) : 2;
  return Guarded(NotBelow(Abs(quotient), limit) | NotBelow(Abs(rest), INFINITY), Op::kMod, fast, a,
                 b);
}

Vec Hypot(Vec a, Vec b) {
  const Vec square = MulAdd(a, a, b * b);
  return Guarded(NotBelow(square, INFINITY), Op::kHypot, Sqrt(square), a, b);
}

Vec Extreme(Vec (*limit)(Vec, Vec), Vec a, Vec b) {
  const auto is_number = [](Vec x) {
    const auto* constant = llvm::dyn_cast<llvm::Constant>(x.value);
    return constant != nullptr && !constant->isNaN();
  };
  if (is_number(b)) return limit(a, b);
  return is_number(a) ? limit(b, a) : Select(IsNan(b), b, limit(a, b));
}

}  // namespace

Vec Apply(Op op, Vec a, Vec b) {
  // clang-format off
  switch (op) {
    case Op::kNeg: return -a;
    case Op::kAbs: return Abs(a);
    case Op::kSign: return Select(Abs(a) > 0, CopySign(a.lanes->Real(1), a), a);
    case Op::kFloor: return Floor(a);
    case Op::kRound: return Round(a);
    case Op::kSqrt: return Sqrt(a);
    case Op::kSin: return Sin(a);
    case Op::kCos: return Cos(a);
    case Op::kTan: return Tan(a);
    case Op::kAsin: return Asin(a);
    case Op::kAcos: return Acos(a);
    case Op::kAtan: return Atan2(a, a.lanes->Real(1));
    case Op::kSinh: return Sinh(a);
    case Op::kCosh: return Cosh(a);
    case Op::kTanh: return Tanh(a);
    case Op::kExp: return Exp(a);
    case Op::kExpm1: return Expm1(a);
    case Op::kErf: return Erf(a);
    case Op::kLog1p: return Log1p(a);
    case Op::kLog: return Log(a);
    case Op::kWrap: return Wrap(a);
    case Op::kHold: return a;
    case Op::kAdd: return a + b;
    case Op::kSub: return a - b;
    case Op::kMul: return a * b;
    case Op::kDiv: return a / b;
    case Op::kMod: return Modulo(a, b);
    case Op::kPow: return Pow(a, b);
    case Op::kMin: return Extreme(AtMost, a, b);
    case Op::kMax: return Extreme(AtLeast, a, b);
    case Op::kAtan2: return Atan2(a, b);
    case Op::kHypot: return Hypot(a, b);
    default: return a.lanes->Real(NAN);
  }
  // clang-format on
}

Vec Floor(Vec x) {
  if (x.lanes->target().rounding_instruction) return Intrinsic(llvm::Intrinsic::floor, {x});
  const Vec nearest = Round(x);
  return Select(nearest > x, nearest - 1, nearest);
}

Vec Round(Vec x) {
  if (x.lanes->target().rounding_instruction) return Intrinsic(llvm::Intrinsic::roundeven, {x});
  const double all_whole = std::ldexp(1, x.lanes->mantissa_bits());
  return Select(Abs(x) < all_whole, CopySign((Abs(x) + all_whole) - all_whole, x), x);
}

Vec Polynomial(Vec x, std::initializer_list<double> float64,
               std::initializer_list<double> float32) {
  const std::span<const double> coefficients = x.lanes->single() ? float32 : float64;
  Vec sum = x.lanes->Real(coefficients[0]);
  for (const double coefficient : coefficients.subspan(1))
    sum = MulAdd(sum, x, x.lanes->Real(coefficient));
  return sum;
}

Rounded RoundScaled(Vec x, double scale, double shift) {
  Lanes& lanes = *x.lanes;
  // Beside a number this large there is no room for a fraction.
  const double magic = std::ldexp(1.5, lanes.mantissa_bits());
  const Vec sum = shift == 0 ? MulAdd(x, lanes.Real(scale), lanes.Real(magic))
                             : MulAdd(x, lanes.Real(scale), lanes.Real(shift)) + magic;
  return {sum - magic, Bits(sum)};
}

Vec FlipSign(Vec x, Vec bits, int bit) {
  const int top = x.lanes->ByPrecision(63, 31);
  return FromBits(Bits(x) ^ ((bits << (top - bit)) & x.lanes->Integer(uint64_t{1} << top)));
}

std::vector<Vec> Guarded(Vec unusual, std::initializer_list<Result> results, Vec a, Vec b) {
  Lanes& lanes = *a.lanes;
  llvm::IRBuilder<>& ir = lanes.ir();
  if (llvm::Value* flag = lanes.rare_flag()) {
    llvm::Value* any = ir.CreateZExt(ir.CreateOrReduce(unusual.value), ir.getInt32Ty());
    ir.CreateStore(ir.CreateOr(ir.CreateLoad(ir.getInt32Ty(), flag), any), flag);
    std::vector<Vec> fast;
    for (const Result& result : results) fast.push_back(result.fast);
    return fast;
  }
  llvm::BasicBlock *usual = ir.GetInsertBlock(), *rare = lanes.NewBlock(),
                   *after = lanes.NewBlock();
  ir.CreateCondBr(ir.CreateOrReduce(unusual.value), rare, after,
                  llvm::MDBuilder(ir.getContext()).createBranchWeights(1, 1 << 20));

  ir.SetInsertPoint(rare);
  const std::array operands = {a, b, Select(unusual, lanes.Real(1), lanes.Real(0))};
  std::vector<Vec> merged;
  for (const Result& result : results) {
    const Vec exact = lanes.CallNative(reinterpret_cast<const void*>(&ApplyByLibm),
                                       ir.getInt64(static_cast<int>(result.op)), operands);
    merged.push_back(Select(unusual, exact, result.fast));
  }
  ir.CreateBr(after);

  ir.SetInsertPoint(after);
  for (size_t i = 0; i < merged.size(); ++i) {
    llvm::PHINode* phi = ir.CreatePHI(lanes.reals(), 2);
    phi->addIncoming(results.begin()[i].fast.value, usual);
    phi->addIncoming(merged[i].value, rare);
    merged[i] = lanes(phi);
  }
  return merged;
}

}  // namespace trmpc::vector_math
