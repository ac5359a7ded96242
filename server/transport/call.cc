#include "server/transport/call.h"

#include <cstring>

#include "core/base/status.h"
#include "server/transport/connection.h"

namespace trmpc::server {
namespace {

// A longer message is parsed in the pool.
constexpr size_t kLargestLightMessage = 128 << 10;
// The window of a call once it has sent a large message, so that latency does not throttle maps.
constexpr int32_t kWideWindow = 4 << 20;
constexpr size_t kLongestHeader = 8 << 10;
// A public call has no flow control to speak of: it may be this far ahead of its answers.
constexpr size_t kMostUnreadPublicBytes = 8 << 10;

// The text travels in a header, escaped to up to three times its size, and clients refuse 8 KiB.
std::string FitInHeader(absl::string_view message) {
  size_t size = std::min<size_t>(message.size(), 2000);
  while (size > 0 && size < message.size() && (message[size] & 0xC0) == 0x80) --size;
  std::string escaped;
  for (size_t i = 0; i < size; ++i) {
    const auto byte = static_cast<uint8_t>(message[i]);
    const bool inner = i > 0 && i + 1 < size;  // A header may not begin or end with a space.
    const bool plain = byte == ' ' ? inner : byte > ' ' && byte <= '~' && byte != '%';
    escaped += plain ? std::string(1, message[i]) : fmt::format("%{:02X}", byte);
  }
  return size < message.size() ? escaped + "..." : escaped;
}

class Headers {
 public:
  void AddResponse(bool is_grpc) {
    Add(":status", is_grpc ? "200" : "415");
    Add("content-type", "application/grpc");
    Add("grpc-accept-encoding", "identity");
  }
  void AddStatus(const absl::Status& status) {
    Add("grpc-status", code_ = std::to_string(static_cast<int>(status.code())));
    if (!status.message().empty()) Add("grpc-message", message_ = FitInHeader(status.message()));
  }

  const nghttp2_nv* data() const { return fields_.data(); }
  size_t size() const { return fields_.size(); }

 private:
  void Add(std::string_view name, std::string_view value) {
    const auto bytes = [](std::string_view text) {  // nghttp2 only copies them.
      return reinterpret_cast<uint8_t*>(const_cast<char*>(text.data()));
    };
    fields_.push_back({bytes(name), bytes(value), name.size(), value.size()});
  }

  std::vector<nghttp2_nv> fields_;
  std::string code_, message_;
};

}  // namespace

void Call::OnHeader(std::string_view name, std::string_view value) {
  if (value.size() > kLongestHeader) return;
  if (name == ":path") claim_.path = value;
  if (name == "authorization") claim_.authorization = value;
  if (name == "content-type") is_grpc_ = value.starts_with("application/grpc");
}

void Call::OnHeadersEnd() {
  absl::StatusOr<Dispatcher::Grant> grant =
      is_grpc_ ? connection_->Accept(claim_, shared_from_this()) : Invalid("this port serves gRPC");
  if (!grant.ok() || !grant->tenant) std::exchange(claim_, {});
  if (!grant.ok()) return End(grant.status());
  grant_ = *std::move(grant);
  reading_ = true;
}

void Call::OnData(std::string_view bytes) {
  if (over()) return;
  uncredited_ += bytes.size();
  received_.Add(bytes);
  Deliver();
  if (is_public() && received_.size() > kMostUnreadPublicBytes) {
    End(TooLarge("over {} bytes of requests wait on this call", kMostUnreadPublicBytes));
  }
}

void Call::OnDataEnd() {
  received_all_ = true;
  Deliver();
}

void Call::Read() {
  const Connection::Lock lock(*connection_);
  reading_ = true;
  Deliver();
}

void Call::Deliver() {
  if (!reading_ || over()) return;
  absl::StatusOr<std::optional<std::string>> next = received_.Take(grant_.largest_message);
  if (!next.ok()) return End(next.status());
  if (*next) return Deliver(**std::move(next));
  if (received_all_) {
    if (received_.size() > 0) return End(Invalid("the call ends in the middle of a message"));
    reading_ = false;
    return connection_->Post([handler = grant_.handler] { handler->OnReadsDone(); });
  }
  nghttp2_session* const http2 = connection_->http2();
  if (received_.awaited() > NGHTTP2_INITIAL_WINDOW_SIZE / 2) {
    nghttp2_session_set_local_window_size(http2, NGHTTP2_FLAG_NONE, stream_, kWideWindow);
  }
  if (uncredited_ > 0) {
    nghttp2_session_consume_stream(http2, stream_, std::exchange(uncredited_, 0));
  }
}

void Call::Deliver(std::string framed) {
  reading_ = false;
  const size_t size = framed.size();
  const Clock::time_point arrival = Clock::now();
  auto deliver = [handler = grant_.handler, framed = std::move(framed), arrival](auto&...) {
    handler->OnMessage(std::string_view(framed).substr(kPrefixBytes), arrival);
  };
  if (size <= kLargestLightMessage) return connection_->Post(std::move(deliver));
  const Clock::duration expected = Scheduler::kLongestLightJob + std::chrono::nanoseconds(size);
  connection_->dispatcher().service().scheduler().Submit(
      {arrival + expected, expected, std::move(deliver)});
}

void Call::Write(const google::protobuf::Message& message) {
  std::string framed = Framed(message);
  const Connection::Lock lock(*connection_);
  if (over()) return;
  outgoing_ = std::move(framed);
  Respond();
}

void Call::Finish(const absl::Status& status) {
  const Connection::Lock lock(*connection_);
  End(status);
}

void Call::End(const absl::Status& status) {
  if (over()) return;
  status_ = status;
  finish_time_ = Clock::now();
  received_.Clear();
  Respond();
}

void Call::Respond() {
  nghttp2_session* const http2 = connection_->http2();
  if (std::exchange(responded_, true)) {
    nghttp2_session_resume_data(http2, stream_);
    return;
  }
  const nghttp2_data_provider body = {
      {.ptr = this},
      [](nghttp2_session*, int32_t, uint8_t* frame, size_t room, uint32_t* flags,
         nghttp2_data_source* source, void*) {
        return CatchInCallback(
            [&] { return static_cast<Call*>(source->ptr)->Fill(frame, room, *flags); });
      }};
  Headers headers;
  headers.AddResponse(is_grpc_);
  // A call without a message has its status in the headers, where HAProxy's check can read it.
  if (outgoing_.empty()) headers.AddStatus(*status_);
  nghttp2_submit_response(http2, stream_, headers.data(), headers.size(),
                          outgoing_.empty() ? nullptr : &body);
}

ssize_t Call::Fill(uint8_t* frame, size_t room, uint32_t& flags) {
  if (outgoing_.empty() && !status_) return NGHTTP2_ERR_DEFERRED;
  const size_t size = std::min(room, outgoing_.size() - sent_);
  std::memcpy(frame, outgoing_.data() + sent_, size);
  sent_ += size;
  if (sent_ < outgoing_.size()) return static_cast<ssize_t>(size);
  std::string().swap(outgoing_);
  sent_ = 0;
  if (status_) {
    flags |= NGHTTP2_DATA_FLAG_EOF | NGHTTP2_DATA_FLAG_NO_END_STREAM;
    Headers trailers;
    trailers.AddStatus(*status_);
    nghttp2_submit_trailer(connection_->http2(), stream_, trailers.data(), trailers.size());
  } else {
    connection_->Post([handler = grant_.handler] { handler->OnWritten(); });
  }
  return static_cast<ssize_t>(size);
}

void Call::OnStatusSent() {
  status_sent_ = true;
  if (!received_all_) Reset(NGHTTP2_NO_ERROR);
}

void Call::Reset(nghttp2_error_code cause) {
  nghttp2_submit_rst_stream(connection_->http2(), NGHTTP2_FLAG_NONE, stream_, cause);
}

void Call::OnClosed() {
  closed_ = true;
  received_.Clear();
  if (grant_.handler == nullptr) return;
  connection_->Post(
      [handler = std::move(grant_.handler), broken = !status_sent_] { handler->OnEnd(broken); });
}

std::shared_ptr<Handler> Call::Tick(Clock::time_point now, Clock::duration patience) {
  if (status_ && now - finish_time_ > patience) Reset(NGHTTP2_CANCEL);
  const absl::Status allowed = connection_->dispatcher().Recheck(claim_, grant_);
  if (!allowed.ok()) End(allowed);
  return grant_.handler;
}

}  // namespace trmpc::server
