// Many sessions' steps in one request. Each goes the way of a unary step, in the pool.

#include <absl/container/flat_hash_set.h>

#include "core/base/status.h"
#include "server/sessions/service.h"

namespace trmpc::server {
namespace {

constexpr int kMostStepsInARequest = 10'000;
constexpr Clock::duration kTimeToStartAStep = std::chrono::microseconds(3);

// One of the steps. The last to be answered answers the whole request.
class Member : public Caller {
 public:
  struct Group {
    Service::CallerPtr whole;
    std::atomic<int> unanswered;
  };

  Member(std::shared_ptr<Group> group, v1::StepRequest& step, v1::StepOutcome& outcome)
      : Caller(group->whole->tenant, /*is_stream=*/false),
        group_(std::move(group)),
        outcome_(outcome) {
    part_of = group_->whole.get();
    request.arrival = part_of->request.arrival;
    request.bytes = step.has_values() ? step.ByteSizeLong() : 0;
    request.message.mutable_step()->Swap(&step);
  }

  void Answer(const absl::Status& status) override {
    if (status.ok()) {
      outcome_.set_allocated_step(response.release_step());
    } else {
      DescribeRefusal(status, *outcome_.mutable_error());
    }
    if (--group_->unanswered == 0) group_->whole->Answer(absl::OkStatus());
  }

 private:
  const std::shared_ptr<Group> group_;
  v1::StepOutcome& outcome_;
};

}  // namespace

absl::Status Service::StepAll(const CallerPtr& caller) {
  const int count = caller->request.message.step_all().steps_size();
  if (count > kMostStepsInARequest) {
    return TooLarge("`step_all` has {} steps, and may have {}", count, kMostStepsInARequest);
  }
  caller->response.mutable_step_all();
  if (count == 0) {
    Answer(*caller, absl::OkStatus());
    return absl::OkStatus();
  }
  scheduler_.SubmitToPool({Clock::now(), count * kTimeToStartAStep, [this, caller](Executor&) {
                             std::vector<CallerPtr> members;
                             const absl::Status split = Guarded([&] {
                               members = Split(caller);
                               return absl::OkStatus();
                             });
                             if (!split.ok()) return Answer(*caller, split);
                             for (const CallerPtr& member : members) Handle(member);
                           }});
  return absl::OkStatus();
}

std::vector<Service::CallerPtr> Service::Split(const CallerPtr& caller) {
  auto& steps = *caller->request.message.mutable_step_all()->mutable_steps();
  const auto group = std::make_shared<Member::Group>();
  group->whole = caller;
  group->unanswered = steps.size();
  std::vector<CallerPtr> members;
  members.reserve(steps.size());
  absl::flat_hash_set<std::string_view> tokens;
  tokens.reserve(steps.size());
  for (v1::StepRequest& step : steps) {
    Caller& member = *members.emplace_back(std::make_shared<Member>(
        group, step, *caller->response.mutable_step_all()->add_outcomes()));
    const std::string& token = member.request.message.step().session();
    if (!token.empty() && !tokens.insert(token).second) {
      member.request.decoded = Invalid("`step_all` already has a step of this session");
    }
  }
  return members;
}

}  // namespace trmpc::server
