#include "trmpc/client/session.h"

#include "clients/cpp/convert.h"
#include "clients/cpp/line.h"

namespace trmpc::client {

bool IsNoAnswer(const absl::Status& status) {
  return absl::IsDeadlineExceeded(status) || absl::IsUnavailable(status);
}

Session::Session(std::unique_ptr<Line> line) : line_(std::move(line)) {}
Session::Session(Session&& other) noexcept = default;
Session& Session::operator=(Session&& other) noexcept = default;
Session::~Session() = default;

absl::StatusOr<Reply> Session::Step(std::span<const double> state, StepOptions options) {
  const std::optional<double> timeout = options.timeout;
  if (absl::Status status = BeginStep(state, std::move(options)); !status.ok()) return status;
  return FinishStep(timeout);
}

absl::StatusOr<Reply> Session::FinishStep(std::optional<double> timeout) {
  return line_->FinishStep(timeout);
}

absl::Status Session::BeginStep(std::span<const double> state, StepOptions options) {
  absl::StatusOr<v1::ControlRequest> request = ToWire(state, std::move(options));
  if (!request.ok()) return request.status();
  line_->BeginStep(*std::move(request));
  return absl::OkStatus();
}

absl::Status Session::Update(Values values, const Options& options) {
  v1::ControlRequest request;
  const absl::Status status = AddChanges(values, options, *request.mutable_update());
  return status.ok() ? line_->Ask(std::move(request)).status() : status;
}

std::optional<std::vector<double>> Session::PlannedControl(std::optional<double> time) const {
  return line_->memory().PlannedControl(time.value_or(line_->last_time()));
}

absl::StatusOr<std::vector<double>> Session::SteeredControl(std::span<const double> state,
                                                            std::optional<double> time) {
  return line_->follower().Steer(state, time.value_or(line_->last_time()));
}

absl::StatusOr<std::string> Session::Save() {
  v1::ControlRequest request;
  request.mutable_save();
  const absl::StatusOr<v1::ControlResponse*> response = line_->Ask(std::move(request));
  if (!response.ok()) return response.status();
  return std::move(*(*response)->mutable_save()->mutable_checkpoint());
}

std::optional<double> Session::plan_time() const { return line_->memory().plan_time(); }
const ProblemInfo& Session::problem() const { return line_->memory().problem(); }
const OptionTexts& Session::options() const { return line_->options(); }
const std::string& Session::server_version() const { return line_->server_version(); }
const Reconnects& Session::reconnects() const { return line_->reconnects(); }

}  // namespace trmpc::client
