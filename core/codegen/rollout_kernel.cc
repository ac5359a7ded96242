#include "core/codegen/rollout_kernel.h"

#include <llvm/IR/MDBuilder.h>

#include "core/base/status.h"
#include "core/codegen/body_emitter.h"

namespace trmpc {
namespace {

// Not 0 if a hasty kernel met a rare case, so that its results are void.
using Rollout = int32_t(const double* controls, int64_t stride, const double* start,
                        const double* uniforms, const TableView* tables, double* costs,
                        double* violations, const Steering* steering);

// `rows` holds the states, the previous controls and the controls.
void SteerRows(const Steering* steering, int64_t step, double* rows, int64_t count) {
  const Policy& policy = steering->policy;
  steering->Apply(step, rows, rows + policy.states * count, rows + policy.observed() * count, count,
                  count);
}

// Unless `steering` is null, it gets to change the controls.
void EmitSteering(Lanes& lanes, llvm::Value* steering, llvm::Value* step,
                  std::span<const Vec> observed, std::vector<Vec>& controls) {
  llvm::IRBuilder<>& ir = lanes.ir();
  llvm::BasicBlock *plain = ir.GetInsertBlock(), *steered = lanes.NewBlock(),
                   *after = lanes.NewBlock();
  ir.CreateCondBr(ir.CreateIsNotNull(steering), steered, after,
                  llvm::MDBuilder(ir.getContext()).createBranchWeights(1, 1 << 20));

  ir.SetInsertPoint(steered);
  llvm::Value* rows =
      lanes.StackArray(ir.getDoubleTy(), (observed.size() + controls.size()) * lanes.count());
  const auto row = [&](size_t i) { return lanes.Offset(rows, i * lanes.count()); };
  for (size_t i = 0; i < observed.size(); ++i) lanes.StoreDoubles(observed[i], row(i));
  for (size_t c = 0; c < controls.size(); ++c)
    lanes.StoreDoubles(controls[c], row(observed.size() + c));
  lanes.CallAddress(reinterpret_cast<const void*>(&SteerRows),
                    {steering, step, rows, ir.getInt64(lanes.count())});
  std::vector<Vec> changed;
  for (size_t c = 0; c < controls.size(); ++c)
    changed.push_back(lanes.LoadDoubles(row(observed.size() + c)));
  ir.CreateBr(after);

  ir.SetInsertPoint(after);
  for (size_t c = 0; c < controls.size(); ++c) {
    llvm::PHINode* phi = ir.CreatePHI(lanes.reals(), 2);
    phi->addIncoming(controls[c].value, plain);
    phi->addIncoming(changed[c].value, steered);
    controls[c] = lanes(phi);
  }
}

// A rollout is one long chain of dependent instructions, so several registers run side by side. A
// heavy step has enough independent work of its own, and would only spill.
int RegistersToInterleave(const KernelGraph& kernel) {
  const Schedule schedule(kernel.graph, kernel.AllOutputs());
  if (schedule.has_flow) return 1;  // More lanes would jump less often.
  const int weight = schedule.weight + 10 * kernel.rows();
  return weight <= kHeaviestInline / 4 ? 4 : weight <= kHeaviestInline / 2 ? 2 : 1;
}

absl::Status EmitRollout(Lanes& lanes, const std::string& name, bool hasty, bool steerable,
                         const KernelGraph& kernel, const UniformLayout& layout) {
  llvm::IRBuilder<>& ir = lanes.ir();
  llvm::Type* pointer = ir.getPtrTy();
  llvm::Function* function =
      lanes.Begin(name, ir.getInt32Ty(),
                  {pointer, ir.getInt64Ty(), pointer, pointer, pointer, pointer, pointer, pointer});
  if (hasty) lanes.PutOffRareCases();
  llvm::Value *controls = function->getArg(0), *stride = function->getArg(1),
              *start = function->getArg(2);
  SharedData shared{.uniforms = function->getArg(3), .tables = function->getArg(4)};
  const int carried = kernel.carried(), cost = carried + kernel.controls, violation = cost + 1;

  // What goes round the loop: the carried rows, the previous control, and the two sums.
  std::vector<Vec> now(violation + 1, lanes.Real(0));
  for (int i = 0; i < cost; ++i)
    now[i] = lanes.Splat(lanes.LoadConstant(ir.getDoubleTy(), start, i * sizeof(double)));
  llvm::BasicBlock *entry = ir.GetInsertBlock(), *loop = lanes.NewBlock();
  ir.CreateBr(loop);
  ir.SetInsertPoint(loop);
  llvm::PHINode* step = ir.CreatePHI(ir.getInt64Ty(), 2);
  step->addIncoming(ir.getInt64(0), entry);
  std::vector<llvm::PHINode*> phis;
  for (Vec& value : now) {
    phis.push_back(ir.CreatePHI(lanes.reals(), 2));
    phis.back()->addIncoming(value.value, entry);
    value = lanes(phis.back());
  }

  std::vector<Vec> control;
  for (int64_t c = 0; c < kernel.controls; ++c) {
    llvm::Value* row = ir.CreateAdd(step, ir.getInt64(c * kernel.horizon));
    control.push_back(lanes.LoadDoubles(lanes.Offset(controls, ir.CreateMul(row, stride))));
  }
  if (steerable) {
    std::vector<Vec> observed(now.begin(), now.begin() + kernel.states);
    observed.insert(observed.end(), now.begin() + carried, now.begin() + cost);
    EmitSteering(lanes, function->getArg(7), step, observed, control);
  }
  const auto input = [&](int row) {
    return row < carried ? now[row]
           : row < cost  ? control[row - carried]
                         : now[row - kernel.controls];
  };
  shared.step = step;
  TRMPC_ASSIGN_OR_RETURN(const std::vector<Vec> stage,
                         EmitBody(lanes, kernel, layout, shared, kernel.StageOutputs(), input));
  std::copy_n(stage.begin(), carried, now.begin());
  std::ranges::copy(control, now.begin() + carried);
  now[cost] = now[cost] + stage[carried];
  if (!kernel.graph.IsConstant(kernel.violation.stage, 0))
    now[violation] = now[violation] + stage[carried + 1];

  llvm::Value* next_step = ir.CreateAdd(step, ir.getInt64(1));
  step->addIncoming(next_step, ir.GetInsertBlock());
  for (size_t i = 0; i < phis.size(); ++i) phis[i]->addIncoming(now[i].value, ir.GetInsertBlock());
  llvm::BasicBlock* end = lanes.NewBlock();
  shared.step = ir.getInt64(kernel.horizon);
  ir.CreateCondBr(ir.CreateICmpNE(next_step, shared.step), loop, end);

  // At the last state, the last control still holds.
  ir.SetInsertPoint(end);
  const std::array terminal_outputs = {kernel.cost.terminal, kernel.violation.terminal};
  TRMPC_ASSIGN_OR_RETURN(const std::vector<Vec> terminal,
                         EmitBody(lanes, kernel, layout, shared, terminal_outputs, input));
  Vec total = now[cost] + terminal[0];
  for (int i = 0; i < kernel.states; ++i) total = MulAdd(now[i], lanes.Real(0), total);
  lanes.StoreDoubles(total, function->getArg(5));
  lanes.StoreDoubles(now[violation] + terminal[1], function->getArg(6));
  ir.CreateRet(hasty ? static_cast<llvm::Value*>(ir.CreateLoad(ir.getInt32Ty(), lanes.rare_flag()))
                     : ir.getInt32(0));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<RolloutKernel>> RolloutKernel::Compile(const KernelGraph& kernel,
                                                                      const Target& target,
                                                                      bool single_precision,
                                                                      bool steerable) {
  auto result = std::make_unique<RolloutKernel>();
  result->layout_ = UniformLayout(kernel.graph, kernel.AllOutputs(), kernel.horizon);
  result->narrow_ = target.register_bytes / (single_precision ? sizeof(float) : sizeof(double));
  result->wide_ = result->narrow_ * RegistersToInterleave(kernel);
  std::vector<std::string> names = {"narrow"};
  if (result->wide_ > result->narrow_) names.emplace_back("wide");
  const auto build = [&](llvm::Module& module) {
    for (const std::string& name : names) {
      Lanes lanes(module, target, single_precision,
                  name == "wide" ? result->wide_ : result->narrow_);
      TRMPC_RETURN_IF_ERROR(
          EmitRollout(lanes, name, /*hasty=*/name == "wide", steerable, kernel, result->layout_));
    }
    return absl::OkStatus();
  };
  TRMPC_ASSIGN_OR_RETURN(result->code_, MachineCode::Compile(target, names, build));
  return result;
}

void RolloutKernel::Run(const KernelData& data, const double* start, const Batch& batch,
                        double* costs, double* violations, const Steering* steering) const {
  const auto run = [&](int entry, int first) TRMPC_CALLS_GENERATED_CODE {
    return code_->entry<Rollout>(entry)(batch.controls + first, batch.stride, start, data.uniforms,
                                        data.tables, costs + first, violations + first,
                                        steering) == 0;
  };
  int first = 0;
  // After a rare case the narrow kernel does the rest, since more of them are likely.
  while (wide_ > narrow_ && 2 * (batch.count - first) > wide_ && first + wide_ <= batch.stride &&
         run(1, first))
    first += wide_;
  for (; first < batch.count; first += narrow_) run(0, first);
}

}  // namespace trmpc
