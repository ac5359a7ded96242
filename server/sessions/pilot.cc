#include "server/sessions/pilot.h"

#include "core/base/status.h"
#include "server/scheduling/job_time.h"
#include "server/wire/checkpoint.h"
#include "server/wire/convert.h"

namespace trmpc::server {
namespace {

absl::Status NoRoom() {
  return TooLarge("the server has no memory left for this change (--max-memory)");
}

}  // namespace

absl::StatusOr<Pilot> Pilot::Open(Engine& engine, v1::OpenRequest& request) {
  Pilot pilot;
  if (request.has_checkpoint()) {
    TRMPC_ASSIGN_OR_RETURN(Checkpoint checkpoint, DecodeCheckpoint(request.checkpoint()));
    std::string().swap(*request.mutable_checkpoint());
    pilot.last_options_ = checkpoint.snapshot.options;
    pilot.sizes_ = SizesOf(checkpoint.snapshot.values);
    pilot.last_step_ = std::move(checkpoint.last_step);
    pilot.tuning_ = {std::move(checkpoint.tuned_params), checkpoint.tuned_options};
    if (pilot.last_step_.sequence() != 0) pilot.last_time_ = pilot.last_step_.time();
    // A forged list must not hold memory that no limit counts.
    std::erase_if(pilot.tuning_.params, [&](const std::string& name) {
      return !checkpoint.snapshot.values.params.contains(name);
    });
    TRMPC_ASSIGN_OR_RETURN(pilot.controller_, engine.Restore(std::move(checkpoint.snapshot)));
    return pilot;
  }
  TRMPC_ASSIGN_OR_RETURN(const ProblemSource source, FromWire(request.problem()));
  TRMPC_ASSIGN_OR_RETURN(pilot.last_options_, FromWire(request.options()));
  TRMPC_ASSIGN_OR_RETURN(Values values, TakeValues(*request.mutable_values()));
  pilot.sizes_ = SizesOf(values);
  TRMPC_ASSIGN_OR_RETURN(pilot.controller_,
                         engine.Open(source, pilot.last_options_, std::move(values)));
  return pilot;
}

void Pilot::Describe(v1::OpenResponse& response) const {
  response.set_server_version(TRMPC_VERSION);
  ToWire(controller_->problem(), *response.mutable_problem());
  ToWire(controller_->options(), *response.mutable_options());
  response.set_sequence(last_step_.sequence());
}

void Pilot::WriteRecipe(v1::Recipe& recipe) const {
  Snapshot snapshot = controller_->Save();
  v1::OpenRequest& open = *recipe.mutable_open();
  open.mutable_problem()->set_name(snapshot.source.name);
  open.mutable_problem()->set_file_contents(std::move(snapshot.source.text));
  ToWire(snapshot.options, *open.mutable_options());
  ToWire(snapshot.values, *open.mutable_values());
  if (snapshot.start_time) recipe.set_start_time(*snapshot.start_time);
  if (last_time_) recipe.set_time(*last_time_);
  recipe.mutable_reference_times()->insert(snapshot.reference_times.begin(),
                                           snapshot.reference_times.end());
}

bool Pilot::Changes(const v1::Options& options) const {
  if (options.ByteSizeLong() == 0) return false;
  const absl::StatusOr<Options> changes = FromWire(options);
  return !changes.ok() || MergeOptions(last_options_, *changes) != last_options_;
}

bool Pilot::MayCompile(const v1::StepRequest& request) const {
  const bool lacks_gains = !has_gains_ && controller_->options().refine == 0;
  return Changes(request.options()) || (request.want_gains() && lacks_gains);
}

absl::Status Pilot::Update(v1::UpdateRequest& request, int64_t room, v1::UpdateResponse& response) {
  TRMPC_ASSIGN_OR_RETURN(Values values, TakeValues(*request.mutable_values()));
  TRMPC_RETURN_IF_ERROR(Change(request.options(), std::move(values), room));
  ToWire(controller_->options(), *response.mutable_options());
  return absl::OkStatus();
}

absl::Status Pilot::Tune(v1::UpdateRequest& request, int64_t room, v1::UpdateResponse& response) {
  Tuning added{.options = request.options().ByteSizeLong() > 0};
  for (const auto& [name, array] : request.values().params()) added.params.insert(name);
  TRMPC_RETURN_IF_ERROR(Update(request, room, response));
  tuning_.Add(added);
  untold_.Add(added);
  return absl::OkStatus();
}

absl::Status Pilot::Prepare(v1::StepRequest& request, int64_t room) {
  TRMPC_RETURN_IF_ERROR(CheckNumbers(request));
  TRMPC_ASSIGN_OR_RETURN(Values values, TakeValues(*request.mutable_values()));
  TRMPC_RETURN_IF_ERROR(controller_->Check(FromWire(request), values));
  if (request.want_gains()) {
    if (room < 0 && !has_gains_) return NoRoom();
    TRMPC_RETURN_IF_ERROR(controller_->PrepareGains());
    has_gains_ = true;
  }
  return Change(request.options(), std::move(values), room);
}

bool Pilot::IsRetry(const v1::StepRequest& request) const {
  return request.sequence() != 0 && request.sequence() == last_step_.sequence();
}

absl::Status Pilot::Step(v1::StepRequest& request, int skipped, Clock::time_point arrival,
                         int64_t room, Executor& executor, v1::StepResponse& response) {
  TRMPC_RETURN_IF_ERROR(CheckNumbers(request));
  if (IsRetry(request)) {
    response = last_step_;
    return absl::OkStatus();
  }
  StepInput input = FromWire(request);
  input.executor = &executor;
  if (skipped > 0 && !input.time && !input.reset && last_time_) {
    input.time = *last_time_ + (skipped + 1) * controller_->problem().dt;
  }
  Values values;
  if (request.has_values()) {
    TRMPC_ASSIGN_OR_RETURN(values, TakeValues(*request.mutable_values()));
  }
  const Sizes sizes = SizesOf(values);
  TRMPC_RETURN_IF_ERROR(CheckRoom(sizes, room));
  if (!untold_.empty()) *response.mutable_tuned() = untold_.Read(*controller_);

  const Clock::duration job_start = JobTime::Now();
  const Clock::time_point start = Clock::now();
  TRMPC_ASSIGN_OR_RETURN(const StepResult* result, controller_->Step(input, std::move(values)));
  const Clock::duration took = Clock::now() - start;
  const Clock::duration worked = JobTime::Now() - job_start;
  Remember(sizes);
  last_time_ = result->time;
  cost_.Record(worked, /*whole=*/result->status != StepStatus::kCutShort);

  ToWire(*result, response);
  response.set_sequence(request.sequence());
  response.set_skipped(skipped);
  response.set_queue_time(ToSeconds(start - arrival));
  response.set_solve_time(ToSeconds(took));
  if (response.has_tuned()) untold_ = {};
  if (response.has_tuned() || request.has_options()) {
    ToWire(controller_->options(), *response.mutable_options());
  }
  if (request.sequence() != 0) last_step_ = response;
  return absl::OkStatus();
}

std::string Pilot::Save() const {
  return EncodeCheckpoint({controller_->Save(), last_step_, tuning_.params, tuning_.options});
}

Clock::duration Pilot::ExpectedStepTime() const {
  // About the best that one core does. It rules before the first step and after a change of size.
  constexpr double kSecondsAnOperation = 2e-11;
  return std::max(FromSeconds(kSecondsAnOperation * controller_->work_per_step()), cost_.mean());
}

size_t Pilot::kind() const {
  return std::hash<std::string>()(controller_->problem().name) + controller_->work_per_step();
}

Pilot::Sizes Pilot::SizesOf(const Values& values) {
  Sizes sizes;
  for (const auto& [name, map] : values.maps) sizes[name] = std::span(map.cells).size_bytes();
  for (const auto& [name, path] : values.paths) sizes[name] = std::span(path.points).size_bytes();
  return sizes;
}

absl::Status Pilot::CheckNumbers(const v1::StepRequest& request) const {
  if (!(request.time_budget() >= 0)) {
    return Invalid("time_budget must be 0 (none) or more seconds, not {}", request.time_budget());
  }
  if (request.sequence() != 0 && request.sequence() < last_step_.sequence()) {
    return Invalid("step {} comes after step {}; sequence must rise", request.sequence(),
                   last_step_.sequence());
  }
  return absl::OkStatus();
}

absl::Status Pilot::Change(const v1::Options& options, Values changed, int64_t room) {
  const Sizes sizes = SizesOf(changed);
  TRMPC_RETURN_IF_ERROR(CheckRoom(sizes, room));
  if (Changes(options)) {
    TRMPC_ASSIGN_OR_RETURN(const Options changes, FromWire(options));
    // Their cost is known only afterwards, so one change can pass the limit; the next cannot.
    if (room < 0) return NoRoom();
    const int64_t work = controller_->work_per_step();
    TRMPC_RETURN_IF_ERROR(controller_->Configure(changes, std::move(changed)));
    if (controller_->work_per_step() != work) cost_ = {};
    last_options_ = changes;
  } else if (!changed.empty()) {
    TRMPC_RETURN_IF_ERROR(controller_->Update(std::move(changed)));
  }
  Remember(sizes);
  return absl::OkStatus();
}

// Only growth counts: a robot can always replace its map, however full others have made the server.
absl::Status Pilot::CheckRoom(const Sizes& sizes, int64_t room) const {
  int64_t growth = 0;
  for (const auto& [name, bytes] : sizes) {
    const auto held = sizes_.find(name);
    growth += bytes - (held == sizes_.end() ? 0 : held->second);
  }
  return growth > std::max<int64_t>(room, 0) ? NoRoom() : absl::OkStatus();
}

void Pilot::Remember(const Sizes& sizes) {
  for (const auto& [name, bytes] : sizes) sizes_[name] = std::max(sizes_[name], bytes);
}

}  // namespace trmpc::server
