#include "core/codegen/lanes.h"

#include <llvm/IR/MDBuilder.h>
#include <llvm/IR/Module.h>

#include "core/graph/op.h"

namespace trmpc {

Lanes::Lanes(llvm::Module& module, const Target& target, bool single, int count)
    : module_(module), target_(target), single_(single), count_(count), ir_(module.getContext()) {
  // Fusing is the only liberty: NaN and infinity must keep their meaning.
  llvm::FastMathFlags flags;
  flags.setAllowContract();
  ir_.setFastMathFlags(flags);
}

llvm::Function* Lanes::Begin(const std::string& name, llvm::Type* result,
                             llvm::ArrayRef<llvm::Type*> parameters) {
  function_ = llvm::Function::Create(
      llvm::FunctionType::get(result, parameters, false),
      name.empty() ? llvm::Function::InternalLinkage : llvm::Function::ExternalLinkage,
      name.empty() ? "part" : name, module_);
  function_->setDoesNotThrow();
  function_->addFnAttr("no-builtins");
  const std::string width = std::to_string(8 * target_.register_bytes);
  function_->addFnAttr("prefer-vector-width", width);
  function_->addFnAttr("min-legal-vector-width", width);
  // Else LLVM spills to unaligned places, of which many cross a cache line.
  function_->addFnAttr(llvm::Attribute::getWithStackAlignment(ir_.getContext(),
                                                              llvm::Align(target_.register_bytes)));
  ir_.SetInsertPoint(NewBlock());
  return function_;
}

Vec Lanes::LoadDoubles(llvm::Value* address) {
  llvm::Value* doubles =
      ir_.CreateAlignedLoad(VectorOf(ir_.getDoubleTy()), address, llvm::Align(sizeof(double)));
  return {this, ir_.CreateFPCast(doubles, reals())};
}

void Lanes::StoreDoubles(Vec vector, llvm::Value* address) {
  ir_.CreateAlignedStore(ir_.CreateFPCast(vector.value, VectorOf(ir_.getDoubleTy())), address,
                         llvm::Align(sizeof(double)));
}

llvm::Value* Lanes::LoadConstant(llvm::Type* type, llvm::Value* base, int64_t byte_offset) {
  llvm::LoadInst* load =
      ir_.CreateLoad(type, ir_.CreateConstGEP1_64(ir_.getInt8Ty(), base, byte_offset));
  load->setMetadata(llvm::LLVMContext::MD_invariant_load, llvm::MDNode::get(ir_.getContext(), {}));
  // Only this tag frees the load from its order among stores, which is slow for LLVM to keep.
  llvm::MDBuilder metadata(ir_.getContext());
  llvm::MDNode* constant =
      metadata.createTBAAScalarTypeNode("constant", metadata.createTBAARoot("trmpc"));
  load->setMetadata(llvm::LLVMContext::MD_tbaa,
                    metadata.createTBAAStructTagNode(constant, constant, 0, /*IsConstant=*/true));
  return load;
}

llvm::Value* Lanes::StackArray(llvm::Type* type, int count) {
  llvm::IRBuilder<> entry(&function_->getEntryBlock(), function_->getEntryBlock().begin());
  llvm::AllocaInst* array = entry.CreateAlloca(type, entry.getInt32(count));
  array->setAlignment(llvm::Align(target_.register_bytes));
  return array;
}

void Lanes::PutOffRareCases() {
  rare_flag_ = StackArray(ir_.getInt32Ty(), 1);
  ir_.CreateStore(ir_.getInt32(0), rare_flag_);
}

Vec Lanes::CallNative(const void* function, llvm::Value* first, std::span<const Vec> operands) {
  if (native_buffer_ == nullptr)
    native_buffer_ = StackArray(ir_.getDoubleTy(), (kMostOperands + 1) * count_);
  for (int i = 0; i < operands.size(); ++i)
    StoreDoubles(operands[i], Offset(native_buffer_, int64_t{i} * count_));
  llvm::Value* results = Offset(native_buffer_, int64_t{kMostOperands} * count_);
  CallAddress(function, {first, native_buffer_, ir_.getInt64(count_), results});
  return LoadDoubles(results);
}

void Lanes::CallAddress(const void* function, llvm::ArrayRef<llvm::Value*> arguments) {
  llvm::SmallVector<llvm::Type*> types;
  for (const llvm::Value* argument : arguments) types.push_back(argument->getType());
  llvm::Value* address =
      ir_.CreateIntToPtr(ir_.getInt64(reinterpret_cast<uintptr_t>(function)), ir_.getPtrTy());
  ir_.CreateCall(llvm::FunctionType::get(ir_.getVoidTy(), types, false), address, arguments);
}

Vec Intrinsic(llvm::Intrinsic::ID id, std::initializer_list<Vec> operands) {
  Lanes& lanes = *operands.begin()->lanes;
  llvm::SmallVector<llvm::Value*> values;
  for (const Vec& operand : operands) values.push_back(operand.value);
  return lanes(lanes.ir().CreateIntrinsic(id, {lanes.reals()}, values));
}

}  // namespace trmpc
