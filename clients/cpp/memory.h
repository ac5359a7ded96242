#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "clients/cpp/follower.h"
#include "trmpc/client.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::client {

// What the client keeps in order to rebuild a session that a server has lost: the request that
// opened it, every change that was accepted since, and the last plan.
class Memory {
 public:
  explicit Memory(v1::ControlRequest open) : open_(std::move(open)) {}
  Memory(const Memory&) = delete;  // The follower refers to the problem.

  // Opens the session anew. If it came from a checkpoint, `changes` must follow.
  const v1::ControlRequest& open() const { return open_; }
  const std::optional<v1::ControlRequest>& changes() const { return changes_; }
  // Stands in for `open` on a server that cannot read its checkpoint.
  const std::optional<v1::ControlRequest>& recipe() const { return recipe_; }

  void Opened(v1::OpenResponse& response);

  // Takes the changes out of a step or update that the server has applied. `time` is the step's.
  void Accepted(v1::ControlRequest& request, double time);
  void Tuned(const v1::UpdateRequest& update);  // By an operator
  // A change of update rule drops the options of the old one; an open with them would be refused.
  void KeepOnly(const v1::Options& in_force);
  // Forgets the estimates of params that the user has set.
  void Overrule(const v1::Values& values);
  void Answered(const v1::StepRequest& request, const v1::StepResponse& response);

  // Adds to the first step of a rebuilt session, at `time`, what the lost one knew: the plan, the
  // estimates, the command in force, the clock, and how far the references have run.
  void Prime(double time, v1::StepRequest& step) const;

  std::optional<std::vector<double>> PlannedControl(double time) const;

  Follower& follower() { return follower_; }

  std::optional<double> plan_time() const {
    return follower_.plan().times().empty() ? std::nullopt : last_time_;
  }
  std::optional<double> last_time() const { return last_time_; }
  const ProblemInfo& problem() const { return problem_; }

 private:
  template <typename From, typename To>
  void Keep(From& request, To& kept, double time);
  void TakeRecipe(v1::Recipe& recipe);
  const v1::Values& values() const;

  v1::ControlRequest open_;
  std::optional<v1::ControlRequest> changes_;
  std::optional<v1::ControlRequest> recipe_;
  ProblemInfo problem_;
  std::map<std::string, double> reference_times_;  // NaN until a step has started the reference
  Follower follower_{problem_};
  google::protobuf::RepeatedPtrField<v1::Estimate> estimates_;
  google::protobuf::RepeatedField<double> filtered_state_;
  std::optional<double> start_time_;
  bool starts_with_next_step_ = true;  // Else the server's session has a start of its own.
  std::optional<double> last_time_;    // Of the last step that was answered
};

}  // namespace trmpc::client
