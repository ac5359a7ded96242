#include "server/calls/reflection.h"

#include <google/protobuf/descriptor.pb.h>

#include <atomic>

#include "server/calls/methods.h"
#include "server/wire/decode.h"
#include "server/wire/reflection.pb.h"

namespace trmpc::server {
namespace {

using google::protobuf::FileDescriptor;

// Of the files that define the services, none imports another. The server's own stay private.
const FileDescriptor* PublicFile(const reflection::Question& question) {
  for (const google::protobuf::ServiceDescriptor* service : ServedServices()) {
    const FileDescriptor* file = service->file();
    if (question.has_file_name()
            ? file->name() == question.file_name()
            : file == file->pool()->FindFileContainingSymbol(
                          question.has_symbol() ? question.symbol() : question.extensions_of())) {
      return file;
    }
  }
  return nullptr;
}

reflection::Answer AnswerTo(const reflection::Question& question) {
  reflection::Answer answer;
  answer.set_host(question.host());
  *answer.mutable_question() = question;
  if (question.has_services()) {
    for (const google::protobuf::ServiceDescriptor* service : ServedServices()) {
      answer.mutable_services()->add_entries()->set_name(service->full_name());
    }
  } else if (const FileDescriptor* file = PublicFile(question); file == nullptr) {
    answer.mutable_failure()->set_code(static_cast<int>(absl::StatusCode::kNotFound));
    answer.mutable_failure()->set_message("this server has no such file, symbol or extension");
  } else if (question.has_extensions_of()) {
    answer.mutable_extensions()->set_type(question.extensions_of());
  } else {
    google::protobuf::FileDescriptorProto described;
    file->CopyTo(&described);
    file->CopyJsonNameTo(&described);
    answer.mutable_files()->add_descriptors(described.SerializeAsString());
  }
  return answer;
}

class ReflectionCall : public Handler {
 public:
  ReflectionCall(std::shared_ptr<Link> link, double idle_timeout)
      : link_(std::move(link)), patience_(FromSeconds(idle_timeout)) {}

  void OnMessage(std::string_view bytes, Clock::time_point arrival) override {
    last_heard_ = arrival;
    reflection::Question question;
    const absl::Status decoded = Decode(bytes, question);
    decoded.ok() ? link_->Write(AnswerTo(question)) : link_->Finish(decoded);
  }
  void OnWritten() override { link_->Read(); }
  void OnReadsDone() override { link_->Finish(absl::OkStatus()); }
  void OnEnd(bool) override {}
  void OnTick(Clock::time_point now) override {
    if (now - last_heard_.load() > patience_) {
      link_->Finish(absl::DeadlineExceededError("no request came"));
    }
  }

 private:
  const std::shared_ptr<Link> link_;
  const Clock::duration patience_;
  std::atomic<Clock::time_point> last_heard_ = Clock::now();
};

}  // namespace

std::shared_ptr<Handler> MakeReflectionCall(std::shared_ptr<Link> link, double idle_timeout) {
  return std::make_shared<ReflectionCall>(std::move(link), idle_timeout);
}

}  // namespace trmpc::server
