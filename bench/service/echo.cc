#include "bench/service/echo.h"

#include <fmt/core.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>

#include <atomic>
#include <stdexcept>
#include <thread>

#include "clients/cpp/lock_checks.h"
#include "server/scheduling/job_time.h"

namespace trmpc::bench {
namespace {

std::atomic<int> nanoseconds_to_burn = 0;

void Burn() {
  const std::chrono::nanoseconds work(nanoseconds_to_burn);
  if (work.count() == 0) return;
  const auto end = server::JobTime::Now() + work;
  while (server::JobTime::Now() < end) continue;
}

// Its own address is its tag: it has one operation pending at a time.
class EchoCall {
 public:
  EchoCall(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& queue)
      : service_(service), queue_(queue) {
    service.RequestCall(&context_, &stream_, &queue, &queue, this);
  }

  void Proceed(bool ok) {
    if (!ok) return delete this;
    if (!std::exchange(accepted_, true)) new EchoCall(service_, queue_);
    reading_ = !reading_;
    if (!reading_) Burn();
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

void EchoProcess::Burn(double seconds) const {
  sigqueue(id(), SIGUSR1, {.sival_int = static_cast<int>(1e9 * seconds)});
}

void ServeEcho(int threads) {
  struct sigaction on_signal = {};
  on_signal.sa_flags = SA_SIGINFO | SA_RESTART;
  on_signal.sa_sigaction = [](int, siginfo_t* signal, void*) {
    nanoseconds_to_burn = signal->si_value.sival_int;
  };
  sigaction(SIGUSR1, &on_signal, nullptr);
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
    for (bool ok = false; queue->Next(&tag, &ok);) static_cast<EchoCall*>(tag)->Proceed(ok);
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
