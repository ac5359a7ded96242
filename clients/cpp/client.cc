#include "trmpc/client.h"

#include <google/protobuf/empty.pb.h>
#include <google/protobuf/wrappers.pb.h>

#include <filesystem>
#include <set>

#include "clients/cpp/convert.h"
#include "clients/cpp/line.h"
#include "clients/cpp/read_file.h"
#include "clients/cpp/step_all.h"

namespace trmpc::client {
namespace {

using google::protobuf::Message;

absl::Status CallAny(const Channels& channels, const std::string& method, const Message& request,
                     Message& response, double timeout) {
  absl::Status status;
  for (const std::shared_ptr<Channel>& channel : channels) {
    status = CallOne(channel, "/trmpc.v1.ControllerService/" + method, request, response, timeout);
    if (!absl::IsUnavailable(status)) break;
  }
  return status;
}

// A wrapped integer has the layout of the health service's response. Its own messages are not
// linked in, since a program may already have them.
absl::StatusOr<bool> IsServing(const std::shared_ptr<Channel>& channel, double timeout) {
  constexpr int kServing = 1;
  google::protobuf::Int32Value response;
  const absl::Status status = CallOne(channel, "/grpc.health.v1.Health/Check",
                                      google::protobuf::Empty(), response, timeout);
  if (!status.ok()) return status;
  return response.value() == kServing;
}

absl::StatusOr<Session> OpenLine(const Channels& channels, v1::ControlRequest request,
                                 SessionOptions options, double timeout) {
  v1::OpenRequest& open = *request.mutable_open();
  open.set_label(options.label);
  open.set_newest_only(options.newest_only);
  absl::Status status = AddChanges(options.values, options.options, open);
  if (!status.ok()) return status;
  auto line = std::make_unique<Line>(channels, std::move(request), timeout, options.silence_limit);
  status = line->Open();
  if (!status.ok()) return status;
  return Session(std::move(line));
}

}  // namespace

absl::StatusOr<Problem> Problem::FromFile(const std::string& path) {
  absl::StatusOr<std::string> text = ReadFile(path, "problem");
  if (!text.ok()) return text.status();
  return FromText(*std::move(text), std::filesystem::path(path).filename());
}

absl::StatusOr<Client> Client::Connect(const Connection& connection) {
  Client client;
  client.timeout_ = connection.timeout;
  auto channels = Channel::CreateAll(connection);
  if (!channels.ok()) return channels.status();
  client.channels_ = *std::move(channels);
  absl::Status status;
  for (const std::shared_ptr<Channel>& channel : client.channels_) {
    status = IsServing(channel, connection.timeout).status();
    if (status.ok()) return client;
  }
  return status;
}

absl::StatusOr<Session> Client::Open(const Problem& problem, SessionOptions options) const {
  v1::ControlRequest request;
  ToWire(problem, *request.mutable_open()->mutable_problem());
  return OpenLine(channels_, std::move(request), std::move(options), timeout_);
}

absl::StatusOr<Session> Client::Restore(std::string checkpoint, SessionOptions options) const {
  v1::ControlRequest request;
  request.mutable_open()->set_checkpoint(std::move(checkpoint));
  return OpenLine(channels_, std::move(request), std::move(options), timeout_);
}

std::vector<absl::StatusOr<Reply>> Client::StepAll(std::vector<SessionStep> steps,
                                                   std::optional<double> timeout) const {
  std::vector<absl::StatusOr<Reply>> replies(steps.size());
  std::set<const Line*> seen;
  std::vector<Line*> lines;
  std::vector<size_t> places;
  for (size_t i = 0; i < steps.size(); ++i) {
    Line* const line = steps[i].session == nullptr ? nullptr : steps[i].session->line_.get();
    absl::StatusOr<v1::ControlRequest> request =
        line != nullptr && seen.insert(line).second
            ? ToWire(steps[i].state, std::move(steps[i].options))
            : absl::InvalidArgumentError("each step of StepAll needs a session of its own");
    if (!request.ok()) {
      replies[i] = request.status();
      continue;
    }
    line->PrepareStep(*std::move(request));
    lines.push_back(line);
    places.push_back(i);
  }
  std::vector<absl::StatusOr<Reply>> finished = FinishSteps(lines, timeout.value_or(timeout_));
  for (size_t i = 0; i < places.size(); ++i) replies[places[i]] = std::move(finished[i]);
  return replies;
}

absl::StatusOr<ProblemInfo> Client::Check(const Problem& problem) const {
  v1::CheckRequest request;
  ToWire(problem, *request.mutable_problem());
  v1::CheckResponse response;
  const absl::Status status = CallAny(channels_, "Check", request, response, timeout_);
  if (!status.ok()) return status;
  return FromWire(response.problem());
}

absl::StatusOr<std::vector<Problem>> Client::ListProblems() const {
  v1::ListProblemsResponse response;
  const absl::Status status =
      CallAny(channels_, "ListProblems", v1::ListProblemsRequest(), response, timeout_);
  if (!status.ok()) return status;
  std::vector<Problem> problems;
  for (const v1::Problem& problem : response.problems()) {
    problems.push_back(Problem::FromText(problem.source(), problem.name()));
  }
  return problems;
}

absl::StatusOr<std::vector<SessionInfo>> Client::ListSessions() const {
  v1::ListSessionsResponse response;
  const absl::Status status =
      CallAny(channels_, "ListSessions", v1::ListSessionsRequest(), response, timeout_);
  if (!status.ok()) return status;
  std::vector<SessionInfo> sessions;
  for (const v1::SessionInfo& info : response.sessions()) sessions.push_back(FromWire(info));
  return sessions;
}

absl::Status Client::Health() const {
  absl::Status status;
  for (const std::shared_ptr<Channel>& channel : channels_) {
    const absl::StatusOr<bool> serving = IsServing(channel, timeout_);
    if (serving.value_or(false)) return absl::OkStatus();
    status = serving.ok() ? absl::UnavailableError(channel->address() + " is stopping")
                          : serving.status();
  }
  return status;
}

}  // namespace trmpc::client
