#include "core/codegen/jit.h"

#include <llvm/ExecutionEngine/Orc/CompileUtils.h>
#include <llvm/ExecutionEngine/Orc/ObjectLinkingLayer.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Verifier.h>
#include <llvm/MC/TargetRegistry.h>
#include <llvm/Support/TargetSelect.h>
#include <llvm/Target/TargetMachine.h>
#include <llvm/TargetParser/Host.h>

#include <mutex>

#include "core/base/status.h"

namespace trmpc {
namespace {

absl::Status CompilerFault(const std::string& what) {
  return absl::InternalError("the code generator failed: " + what);
}

absl::StatusOr<std::unique_ptr<llvm::MemoryBuffer>> CompileObject(
    const Target& target, const std::function<absl::Status(llvm::Module&)>& build) {
  static std::once_flag initialised;
  std::call_once(initialised, [] {
    llvm::InitializeNativeTarget();
    llvm::InitializeNativeTargetAsmPrinter();
  });
  const std::string triple = llvm::sys::getProcessTriple();
  std::string fault;
  const llvm::Target* backend = llvm::TargetRegistry::lookupTarget(triple, fault);
  if (backend == nullptr) return CompilerFault(fault);
  const std::unique_ptr<llvm::TargetMachine> machine(
      backend->createTargetMachine(triple, target.cpu, target.features, {}, llvm::Reloc::PIC_,
                                   llvm::CodeModel::Small, llvm::CodeGenOptLevel::Default));

  llvm::LLVMContext context;
  context.setDiscardValueNames(true);
  llvm::Module module("kernel", context);
  module.setTargetTriple(triple);
  module.setDataLayout(machine->createDataLayout());
  TRMPC_RETURN_IF_ERROR(build(module));
  // A fault that the backend met first would end the process.
  if (llvm::raw_string_ostream out(fault); llvm::verifyModule(module, &out))
    return CompilerFault(fault);

  auto object = llvm::orc::SimpleCompiler(*machine)(module);
  if (!object) return CompilerFault(llvm::toString(object.takeError()));
  return std::move(*object);
}

}  // namespace

MachineCode::MachineCode() = default;

MachineCode::~MachineCode() {
  if (session_ != nullptr) llvm::consumeError(session_->endSession());
}

absl::StatusOr<std::unique_ptr<MachineCode>> MachineCode::Compile(
    const Target& target, std::span<const std::string> entry_points,
    const std::function<absl::Status(llvm::Module&)>& build) {
  TRMPC_ASSIGN_OR_RETURN(std::unique_ptr<llvm::MemoryBuffer> object, CompileObject(target, build));
  auto process = llvm::orc::SelfExecutorProcessControl::Create(
      nullptr, std::make_unique<llvm::orc::InPlaceTaskDispatcher>());
  if (!process) return CompilerFault(llvm::toString(process.takeError()));

  std::unique_ptr<MachineCode> code(new MachineCode);
  code->session_ = std::make_unique<llvm::orc::ExecutionSession>(std::move(*process));
  code->linker_ = std::make_unique<llvm::orc::ObjectLinkingLayer>(*code->session_);
  llvm::orc::JITDylib& library = code->session_->createBareJITDylib("kernel");
  if (llvm::Error error = code->linker_->add(library, std::move(object))) {
    return CompilerFault(llvm::toString(std::move(error)));
  }
  for (const std::string& name : entry_points) {
    auto symbol = code->session_->lookup({&library}, name);
    if (!symbol) return CompilerFault(llvm::toString(symbol.takeError()));
    code->entries_.push_back(symbol->getAddress().toPtr<void*>());
  }
  return code;
}

}  // namespace trmpc
