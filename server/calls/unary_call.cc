#include "server/calls/unary_call.h"

#include "server/calls/single_request.h"
#include "server/wire/decode.h"

namespace trmpc::server {
namespace {

const google::protobuf::FieldDescriptor* FieldOfType(const google::protobuf::Message& message,
                                                     const google::protobuf::Descriptor* type) {
  int i = 0;
  while (message.GetDescriptor()->field(i)->message_type() != type) ++i;
  return message.GetDescriptor()->field(i);
}

class UnaryCall : public SingleRequest,
                  public Caller,
                  public std::enable_shared_from_this<UnaryCall> {
 public:
  UnaryCall(const Method& method, Service& service, std::shared_ptr<Link> link, std::string tenant)
      : SingleRequest(std::move(link), service.limits().idle_timeout),
        Caller(std::move(tenant), /*is_stream=*/false),
        method_(method),
        service_(service) {}

  void OnEnd(bool) override { gone = true; }

  void Answer(const absl::Status& status) override {
    if (!status.ok()) return link().Finish(status);
    Reply(response.GetReflection()->GetMessage(response,
                                               FieldOfType(response, method_.output_type())));
  }

 private:
  absl::Status Serve(std::string_view bytes, Clock::time_point arrival) override {
    return Guarded([&] {
      if (method_.name() == "Check") return Check(bytes);
      if (method_.name() == "ListProblems") return ListProblems(bytes);
      if (method_.name() == "ListSessions") return ListSessions(bytes);
      return AsOnAStream(bytes, arrival);
    });
  }

  // The other methods' messages each have a field in the stream's.
  absl::Status AsOnAStream(std::string_view bytes, Clock::time_point arrival) {
    v1::ControlRequest& message = request.message;
    const auto* field = FieldOfType(message, method_.input_type());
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

  const Method& method_;
  Service& service_;
};

}  // namespace

std::shared_ptr<Handler> MakeUnaryCall(const Method& method, Service& service,
                                       std::shared_ptr<Link> link, std::string tenant) {
  return std::make_shared<UnaryCall>(method, service, std::move(link), std::move(tenant));
}

}  // namespace trmpc::server
