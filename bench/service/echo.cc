#include "bench/service/echo.h"

#include <fmt/core.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>

#include <stdexcept>
#include <thread>

#include "clients/cpp/lock_checks.h"
#include "server/scheduling/job_time.h"

namespace trmpc::bench {
namespace {

void Burn(double seconds) {
  const auto end = server::JobTime::Now() + std::chrono::duration<double>(seconds);
  while (server::JobTime::Now() < end) continue;
}

// Its own address is its tag: it has one operation pending at a time.
class EchoCall {
 public:
  EchoCall(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& queue)
      : service_(service), queue_(queue) {
    service.RequestCall(&context_, &stream_, &queue, &queue, this);
  }

  void Proceed(bool ok, double work) {
    if (!ok) return delete this;
    if (!std::exchange(accepted_, true)) new EchoCall(service_, queue_);
    reading_ = !reading_;
    if (!reading_ && work > 0) Burn(work);
    reading_ ? stream_.Read(&message_, this) : stream_.Write(message_, this);
  }

 private:
  grpc::AsyncGenericService& service_;
  grpc::ServerCompletionQueue& queue_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  grpc::ByteBuffer message_;
  bool accepted_ = false;
  bool reading_ = false;
};

}  // namespace

void ServeEcho(int threads, double work) {
  client::SkipLockChecks();
  grpc::AsyncGenericService service;
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  builder.RegisterAsyncGenericService(&service);
  const auto queue = builder.AddCompletionQueue();
  const auto server = builder.BuildAndStart();
  new EchoCall(service, *queue);
  fmt::print("listening on 127.0.0.1:{}\n", port);
  std::fflush(stdout);

  const auto serve = [&] {
    void* tag = nullptr;
    for (bool ok = false; queue->Next(&tag, &ok);) static_cast<EchoCall*>(tag)->Proceed(ok, work);
  };
  for (int i = 1; i < threads; ++i) std::thread(serve).detach();
  serve();
  std::abort();
}

struct EchoClient::State {
  void Await() {
    void* tag = nullptr;
    bool ok = false;
    if (!queue.Next(&tag, &ok) || !ok) throw std::runtime_error("the echo's stream broke");
  }

  grpc::GenericStub stub;
  grpc::CompletionQueue queue;
  grpc::ClientContext context;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call;
};

EchoClient::EchoClient(const std::string& address) {
  client::SkipLockChecks();
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  state_.reset(new State{grpc::GenericStub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments))});
  state_->call = state_->stub.PrepareCall(&state_->context, "/Echo/Echo", &state_->queue);
  state_->call->StartCall(this);
  state_->Await();
}

EchoClient::~EchoClient() { state_->context.TryCancel(); }

void EchoClient::RoundTrip() {
  const grpc::Slice bytes(std::string(48, 'x'));
  grpc::ByteBuffer reply;
  state_->call->Write(grpc::ByteBuffer(&bytes, 1), this);
  state_->call->Read(&reply, &reply);
  state_->Await();
  state_->Await();
}

}  // namespace trmpc::bench
