#include "server/calls/unary_call.h"

#include <absl/strings/ascii.h>

#include "server/calls/single_request.h"
#include "server/wire/decode.h"

namespace trmpc::server {
namespace {

class UnaryCall : public SingleRequest,
                  public Caller,
                  public std::enable_shared_from_this<UnaryCall> {
 public:
  UnaryCall(const Method& method, Service& service, std::shared_ptr<Link> link, std::string tenant)
      : SingleRequest(std::move(link), service.limits().idle_timeout),
        Caller(std::move(tenant), /*is_stream=*/false),
        name_(absl::AsciiStrToLower(method.name())),
        service_(service) {}

  void OnEnd(bool) override { gone = true; }

  void Answer(const absl::Status& status) override {
    if (!status.ok()) return link().Finish(status);
    Reply(response.GetReflection()->GetMessage(response,
                                               response.GetDescriptor()->FindFieldByName(name_)));
  }

 private:
  absl::Status Serve(std::string_view bytes, Clock::time_point arrival) override {
    return Guarded([&] {
      if (name_ == "check") return Check(bytes);
      if (name_ == "listproblems") return ListProblems(bytes);
      if (name_ == "listsessions") return ListSessions(bytes);
      return AsOnAStream(bytes, arrival);
    });
  }

  // Open, Step, Update, Save and Close each have a field of their name in the stream's messages.
  absl::Status AsOnAStream(std::string_view bytes, Clock::time_point arrival) {
    v1::ControlRequest& message = request.message;
    const auto* field = message.GetDescriptor()->FindFieldByName(name_);
    request.decoded = Decode(bytes, *message.GetReflection()->MutableMessage(&message, field));
    request.arrival = arrival;
    request.bytes = bytes.size();
    service_.Handle(shared_from_this());
    return absl::OkStatus();
  }

  absl::Status Check(std::string_view bytes) {
    v1::CheckRequest check;
    TRMPC_RETURN_IF_ERROR(Decode(bytes, check));
    service_.Check(tenant, std::move(*check.mutable_problem()),
                   [self = shared_from_this()](const absl::StatusOr<v1::CheckResponse>& checked) {
                     checked.ok() ? self->Reply(*checked) : self->link().Finish(checked.status());
                   });
    return absl::OkStatus();
  }

  absl::Status ListProblems(std::string_view bytes) {
    v1::ListProblemsRequest empty;
    TRMPC_RETURN_IF_ERROR(Decode(bytes, empty));
    v1::ListProblemsResponse list;
    for (const ProblemSource& builtin : BuiltinProblems()) {
      v1::Problem& problem = *list.add_problems();
      problem.set_name(builtin.name);
      problem.set_source(builtin.text);
    }
    Reply(list);
    return absl::OkStatus();
  }

  absl::Status ListSessions(std::string_view bytes) {
    v1::ListSessionsRequest empty;
    TRMPC_RETURN_IF_ERROR(Decode(bytes, empty));
    const Clock::duration expected = std::chrono::microseconds(service_.registry().size());
    service_.scheduler().Submit(
        {Clock::now() + std::chrono::seconds(1), expected, [self = shared_from_this()](Executor&) {
           v1::ListSessionsResponse list;
           self->service_.registry().List(self->tenant, list);
           self->Reply(list);
         }});
    return absl::OkStatus();
  }

  const std::string name_;
  Service& service_;
};

}  // namespace

std::shared_ptr<Handler> MakeUnaryCall(const Method& method, Service& service,
                                       std::shared_ptr<Link> link, std::string tenant) {
  return std::make_shared<UnaryCall>(method, service, std::move(link), std::move(tenant));
}

}  // namespace trmpc::server
