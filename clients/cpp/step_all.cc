#include "clients/cpp/step_all.h"

#include <map>
#include <set>

namespace trmpc::client {
namespace {

// While it waits for one stream, others may have something.
constexpr double kSecondsBetweenRounds = 1e-3;
// With the limit on their size, this keeps a batch within what a server takes by default.
constexpr size_t kMostStepsInABatch = 1024;

class Steps {
 public:
  explicit Steps(std::span<Line* const> lines) : lines_(lines), outcomes_(lines.size()) {
    const std::set<const Line*> present(lines.begin(), lines.end());
    for (Line* line : lines) {
      if (!present.contains(line->carrier())) line->LeaveBatch();
    }
  }

  // Does all that needs no waiting. Returns the places of the lines whose streams owe an answer.
  std::vector<size_t> Advance() {
    for (size_t i = 0; i < lines_.size(); ++i) {
      if (!outcomes_[i] && IsCarrier(i)) lines_[i]->AwaitBatch({});
    }
    std::map<std::string_view, std::vector<Line*>> by_server;
    for (size_t i = 0; i < lines_.size(); ++i) {
      Line& line = *lines_[i];
      if (!outcomes_[i]) outcomes_[i] = line.Collect();
      if (outcomes_[i] || line.carrier() != nullptr) continue;
      if (line.CanJoinBatch()) {
        std::vector<Line*>& group = by_server[line.server_id()];
        group.push_back(&line);
        if (group.size() < kMostStepsInABatch) continue;
        group.front()->SendBatch(group);
        by_server.erase(line.server_id());
      } else {
        outcomes_[i] = line.Work({});
      }
    }
    for (const auto& [server, group] : by_server) group.front()->SendBatch(group);
    std::vector<size_t> owing;
    for (size_t i = 0; i < lines_.size(); ++i) {
      if (!outcomes_[i] && (IsCarrier(i) || lines_[i]->carrier() == nullptr)) owing.push_back(i);
    }
    return owing;
  }

  void WaitFor(size_t i, Clock::time_point until) {
    IsCarrier(i) ? lines_[i]->AwaitBatch(until) : void(outcomes_[i] = lines_[i]->Work(until));
  }

  std::vector<absl::StatusOr<Reply>> Conclude(double timeout) {
    std::vector<absl::StatusOr<Reply>> replies;
    replies.reserve(lines_.size());
    for (size_t i = 0; i < lines_.size(); ++i) {
      Line& line = *lines_[i];
      replies.push_back(line.ConcludeStep(outcomes_[i] ? *outcomes_[i] : line.NoAnswer(timeout)));
    }
    return replies;
  }

 private:
  bool IsCarrier(size_t i) const { return lines_[i]->carrier() == lines_[i]; }

  const std::span<Line* const> lines_;
  std::vector<Line::Outcome> outcomes_;
};

}  // namespace

std::vector<absl::StatusOr<Reply>> FinishSteps(std::span<Line* const> lines, double timeout) {
  const Clock::time_point deadline = After(timeout);
  Steps steps(lines);
  for (std::vector<size_t> owing; !(owing = steps.Advance()).empty() && Clock::now() < deadline;) {
    steps.WaitFor(owing.front(),
                  owing.size() == 1 ? deadline : std::min(deadline, After(kSecondsBetweenRounds)));
  }
  return steps.Conclude(timeout);
}

}  // namespace trmpc::client
