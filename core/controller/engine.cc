#include "trmpc/engine.h"

#include "core/base/lru_cache.h"
#include "core/base/status.h"
#include "core/controller/problem_controller.h"

namespace trmpc {
namespace {

constexpr int64_t kProblemCacheBytes = 64 << 20;

class CachingEngine final : public Engine {
 public:
  CachingEngine(const EngineOptions& options, Target target)
      : target_(std::move(target)), resources_(std::make_shared<EngineResources>(options)) {}

  absl::StatusOr<ProblemInfo> Check(const ProblemSource& source) override {
    TRMPC_ASSIGN_OR_RETURN(const Problems::Pointer problem, Find(source));
    return problem->checked().info;
  }

  absl::StatusOr<std::unique_ptr<Controller>> Open(const ProblemSource& source,
                                                   const Options& options, Values values) override {
    return Make(source, options, std::move(values));
  }

  absl::StatusOr<std::unique_ptr<Controller>> Restore(Snapshot snapshot) override {
    TRMPC_ASSIGN_OR_RETURN(std::unique_ptr<ProblemController> controller,
                           Make(snapshot.source, snapshot.options, std::move(snapshot.values)));
    TRMPC_RETURN_IF_ERROR(controller->Restore(snapshot.memory));
    return controller;
  }

  EngineCounters counters() const override {
    const auto convert = [](const auto& cache) {
      return CacheCounters{cache.entries, cache.hits, cache.misses};
    };
    return {convert(problems_.counters()), convert(resources_->lcd_cache.counters())};
  }

 private:
  using Problems = LruCache<std::pair<std::string, std::string>, CompiledProblem>;

  absl::StatusOr<Problems::Pointer> Find(const ProblemSource& source) {
    return problems_.Get({source.name, source.text}, [&]() -> absl::StatusOr<Problems::Pointer> {
      TRMPC_ASSIGN_OR_RETURN(std::shared_ptr<const CheckedProblem> checked,
                             CheckedProblem::Create(source));
      return std::make_shared<const CompiledProblem>(std::move(checked), target_);
    });
  }

  absl::StatusOr<std::unique_ptr<ProblemController>> Make(const ProblemSource& source,
                                                          const Options& options, Values values) {
    TRMPC_ASSIGN_OR_RETURN(Problems::Pointer problem, Find(source));
    auto controller = std::make_unique<ProblemController>(std::move(problem), resources_);
    TRMPC_RETURN_IF_ERROR(controller->Configure(options, std::move(values)));
    return controller;
  }

  const Target target_;
  const std::shared_ptr<EngineResources> resources_;
  Problems problems_{kProblemCacheBytes,
                     [](const CompiledProblem& problem) { return problem.weight(); }};
};

}  // namespace

absl::StatusOr<std::unique_ptr<Engine>> Engine::Create(const EngineOptions& options) {
  TRMPC_ASSIGN_OR_RETURN(Target target, FindTarget(options.cpu));
  return std::make_unique<CachingEngine>(options, std::move(target));
}

}  // namespace trmpc
