#include "clients/cpp/stream.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>

#include <mutex>
#include <optional>

#include "clients/cpp/lock_checks.h"
#include "clients/cpp/read_file.h"
#include "core/base/spinner.h"

namespace trmpc::client {
namespace {

// On the monotonic clock: a robot's wall clock jumps when it finds a time server.
gpr_timespec ToGrpc(Clock::time_point deadline) {
  const auto left = std::chrono::nanoseconds(deadline - Clock::now()).count();
  if (left <= 0) return gpr_inf_past(GPR_CLOCK_MONOTONIC);
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_nanos(left, GPR_TIMESPAN));
}

bool UsesTls(const Connection& to) {
  return to.tls || !(to.ca_file + to.certificate_file + to.key_file + to.server_name).empty();
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> Credentials(const Connection& to) {
  if (!UsesTls(to)) return grpc::InsecureChannelCredentials();
  if (to.certificate_file.empty() != to.key_file.empty()) {
    return absl::InvalidArgumentError("a client certificate and its key go together; give both");
  }
  grpc::SslCredentialsOptions tls;
  for (const auto& [path, what, pem] :
       {std::tuple{&to.ca_file, "CA certificate", &tls.pem_root_certs},
        std::tuple{&to.certificate_file, "client certificate", &tls.pem_cert_chain},
        std::tuple{&to.key_file, "client key", &tls.pem_private_key}}) {
    if (path->empty()) continue;
    absl::StatusOr<std::string> text = ReadFile(*path, what);
    if (!text.ok()) return text.status();
    if (text->find("-----BEGIN ") == std::string::npos) {
      return absl::InvalidArgumentError(fmt::format("the {} '{}' is not in PEM", what, *path));
    }
    *pem = *std::move(text);
  }
  return grpc::SslCredentials(tls);
}

grpc::ChannelArguments Arguments(const Connection& to) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  if (!to.server_name.empty()) arguments.SetSslTargetNameOverride(to.server_name);
  // gRPC's own backoff grows to two minutes. Its "minimum" is the time that one attempt may take.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 3000);
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // Each filter costs every message some time, and none is needed: deadlines are kept here.
  arguments.SetInt(GRPC_ARG_MINIMAL_STACK, 1);
  // An http_proxy that is set for downloads must not capture a control loop.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return arguments;
}

void Empty(grpc::CompletionQueue& queue) {
  queue.Shutdown();
  void* tag = nullptr;
  bool ok = false;
  while (queue.Next(&tag, &ok)) continue;
}

}  // namespace

struct Channel::State {
  std::shared_ptr<grpc::GenericStub> Stub() {
    std::lock_guard lock(mutex);
    if (stub != nullptr) return stub;
    // Certificates may have been renewed. If their files cannot be read now, the old ones serve.
    if (auto renewed = Credentials(settings); renewed.ok()) credentials = *std::move(renewed);
    return stub = std::make_shared<grpc::GenericStub>(
               grpc::CreateCustomChannel(address, credentials, Arguments(settings)));
  }

  const Connection settings;
  const std::string address;
  std::shared_ptr<grpc::ChannelCredentials> credentials;
  std::shared_ptr<grpc::GenericStub> stub;
  const std::string authorization = settings.token.empty() ? "" : "Bearer " + settings.token;
  const Clock::duration spin_time = After(settings.spin_time, {}).time_since_epoch();
  std::mutex mutex;
};

Channel::Channel() = default;
Channel::~Channel() = default;

absl::StatusOr<std::shared_ptr<Channel>> Channel::Create(const Connection& connection,
                                                         const std::string& address) {
  // gRPC aborts on a header that it cannot send.
  if (!std::ranges::all_of(connection.token, [](char c) { return c > ' ' && c <= '~'; })) {
    return absl::InvalidArgumentError("a token may hold only ASCII, without spaces or line ends");
  }
  const auto credentials = Credentials(connection);
  if (!credentials.ok()) return credentials.status();
  SkipLockChecks();
  std::shared_ptr<Channel> channel(new Channel);
  channel->state_.reset(new State{connection, address, *credentials,
                                  std::make_shared<grpc::GenericStub>(grpc::CreateCustomChannel(
                                      address, *credentials, Arguments(connection)))});
  return channel;
}

absl::StatusOr<std::vector<std::shared_ptr<Channel>>> Channel::CreateAll(
    const Connection& connection) {
  std::vector<std::shared_ptr<Channel>> channels;
  for (const absl::string_view address :
       absl::StrSplit(connection.address, ',', absl::SkipWhitespace())) {
    auto channel = Create(connection, std::string(absl::StripAsciiWhitespace(address)));
    if (!channel.ok()) return channel.status();
    channels.push_back(*std::move(channel));
  }
  if (channels.empty()) return absl::InvalidArgumentError("the server's address is empty");
  return channels;
}

void Channel::WaitUntil(Clock::time_point time) {
  if (time <= Clock::now()) return;
  grpc::CompletionQueue queue;
  void* tag = nullptr;
  bool ok = false;
  queue.AsyncNext(&tag, &ok, ToGrpc(time));
  Empty(queue);
}

const std::string& Channel::address() const { return state_->address; }

// The address of each flag is the tag of its operation.
struct Stream::State {
  std::shared_ptr<Channel> channel;
  std::shared_ptr<grpc::GenericStub> stub = channel->state_->Stub();
  grpc::CompletionQueue queue;
  grpc::ClientContext context;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call;
  grpc::ByteBuffer received;
  grpc::Status status;
  Spinner spinner;
  bool reading = false;
  bool writing = false;
  bool finishing = false;
  bool writable = true;
  bool readable = true;
  bool ended = false;
  bool garbled = false;
};

Stream::Stream(std::shared_ptr<Channel> channel, const std::string& method)
    : state_(new State{std::move(channel)}) {
  Channel::State& to = *state_->channel->state_;
  if (!to.authorization.empty()) state_->context.AddMetadata("authorization", to.authorization);
  state_->context.set_initial_metadata_corked(true);  // The headers go with the first message.
  state_->call = state_->stub->PrepareCall(&state_->context, method, &state_->queue);
  state_->call->StartCall(nullptr);
}

Stream::~Stream() {
  state_->context.TryCancel();
  Empty(state_->queue);
}

void Stream::ShunConnection() {
  Channel::State& to = *state_->channel->state_;
  std::lock_guard lock(to.mutex);
  if (to.stub == state_->stub) to.stub = nullptr;
}

bool Stream::CanSend() const { return state_->writable && !state_->writing; }

void Stream::Send(const google::protobuf::Message& message, bool last) {
  grpc::Slice bytes(message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(const_cast<uint8_t*>(bytes.begin()));
  state_->writing = true;
  state_->writable = !last;
  state_->call->Write(grpc::ByteBuffer(&bytes, 1),
                      last ? grpc::WriteOptions().set_last_message() : grpc::WriteOptions(),
                      &state_->writing);
}

Stream::Event Stream::Receive(google::protobuf::Message& message, Clock::time_point deadline) {
  State& state = *state_;
  while (!state.ended) {
    if (state.readable) {
      if (!std::exchange(state.reading, true)) state.call->Read(&state.received, &state.reading);
    } else if (!std::exchange(state.finishing, true)) {
      state.call->Finish(&state.status, &state.finishing);
    }
    void* tag = nullptr;
    bool ok = false;
    const auto look = [&](Clock::time_point until) {
      return state.queue.AsyncNext(&tag, &ok, ToGrpc(until)) == grpc::CompletionQueue::GOT_EVENT;
    };
    const Clock::duration spin =
        std::min(state.channel->state_->spin_time, deadline - Clock::now());
    bool got = state.spinner.Spin(spin, [&] { return look({}); });
    // With no time left, one look may not reach the sockets: after a completion, gRPC skips a poll.
    for (int looks = 0; looks < 2 && !got; ++looks) got = look(deadline);
    if (!got) return Event::kTimeout;
    *static_cast<bool*>(tag) = false;
    if (tag == &state.finishing) {
      state.ended = true;
    } else if (tag == &state.writing) {
      state.writable &= ok;  // After a failed write, there may still be a handover to read.
      if (ok) return Event::kSent;
    } else if (!ok) {
      state.readable = state.writable = false;
    } else {
      grpc::Slice bytes;
      const bool joined = state.received.TrySingleSlice(&bytes).ok() ||
                          state.received.DumpToSingleSlice(&bytes).ok();
      state.received.Clear();
      if (joined && message.ParseFromArray(bytes.begin(), static_cast<int>(bytes.size()))) {
        return Event::kMessage;
      }
      state.garbled = state.ended = true;
    }
  }
  return Event::kEnded;
}

absl::Status Stream::status() const {
  const Channel::State& to = *state_->channel->state_;
  const std::string message = state_->status.error_message();
  if (state_->garbled) return absl::InternalError(to.address + " sent a malformed reply");
  if (state_->status.error_code() == grpc::UNIMPLEMENTED && message.empty()) {
    return absl::UnimplementedError(to.address + " is no trmpc server, or too old for this call");
  }
  if (state_->status.error_code() != grpc::UNAVAILABLE) {
    return {static_cast<absl::StatusCode>(state_->status.error_code()), message};
  }
  const char* hint = "";
  if (message.starts_with("failed to connect")) {
    hint = message.ends_with("Connection refused") || message.ends_with("No such file or directory")
               ? "; is `trmpc serve` running there?"
           : UsesTls(to.settings)
               ? "; does the server use TLS, and do both sides trust the other's certificate?"
               : "; is it a trmpc server, and does it need TLS?";
  }
  // gRPC nests its causes; the last one says most.
  const size_t colon = message.rfind(": ");
  return absl::UnavailableError(
      fmt::format("cannot reach {} ({}){}", to.address,
                  colon == std::string::npos ? message : message.substr(colon + 2), hint));
}

absl::Status CallOne(const std::shared_ptr<Channel>& channel, const std::string& method,
                     const google::protobuf::Message& request, google::protobuf::Message& response,
                     double timeout) {
  Stream stream(channel, method);
  stream.Send(request, /*last=*/true);
  const Clock::time_point deadline = After(timeout);
  while (true) {
    const Stream::Event event = stream.Receive(response, deadline);
    if (event == Stream::Event::kEnded) {
      if (absl::IsUnavailable(stream.status())) stream.ShunConnection();
      return stream.status();
    }
    if (event == Stream::Event::kTimeout) {
      stream.ShunConnection();
      return absl::DeadlineExceededError(
          fmt::format("{} did not answer in {} s", channel->address(), timeout));
    }
  }
}

}  // namespace trmpc::client
