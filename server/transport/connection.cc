#include "server/transport/connection.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "core/base/status.h"
#include "server/telemetry/log.h"
#include "server/transport/call.h"

namespace trmpc::server {
namespace {

constexpr size_t kBytesARead = 64 << 10;
constexpr int kReadsATurn = 4;  // Then other connections and steps get theirs.
constexpr size_t kBytesAWrite = 64 << 10;
constexpr size_t kKeptWriteBytes = 2 << 10;

// A client that does not read is not read either, once this many frames wait for it.
constexpr size_t kMostQueuedFrames = 128;
// With those whose headers are incomplete, or whose refusal is on its way.
constexpr size_t kMostStrangersStreams = 128;
// A proxy may carry the health checks of many.
constexpr size_t kMostPublicCalls = 256;

// Each call has a window of its own. This one, for all of them, must not let one stall the others.
constexpr int32_t kConnectionWindow = 1 << 30;

// Closing a socket with unread bytes resets it, and the client may lose the last that we sent.
constexpr Clock::duration kTimeToHangUp = std::chrono::seconds(1);

std::string_view TextOf(const uint8_t* bytes, size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

bool Ends(const nghttp2_frame& frame) {
  return (frame.hd.type == NGHTTP2_HEADERS || frame.hd.type == NGHTTP2_DATA) &&
         (frame.hd.flags & NGHTTP2_FLAG_END_STREAM) != 0;
}

bool BeginsCall(const nghttp2_frame& frame) {
  return frame.hd.type == NGHTTP2_HEADERS && frame.headers.cat == NGHTTP2_HCAT_REQUEST;
}

}  // namespace

// What nghttp2 reports, passed on to the calls. It runs under the connection's lock.
struct Connection::Callbacks {
  template <typename Work>
  static int WithCall(void* connection, int32_t stream, const Work& work) {
    return CatchInCallback([&] {
      const auto& calls = static_cast<Connection*>(connection)->calls_;
      if (const auto place = calls.find(stream); place != calls.end()) work(*place->second);
      return 0;
    });
  }

  static int BeginHeaders(nghttp2_session*, const nghttp2_frame* frame, void* user) {
    return CatchInCallback([&]() -> int {
      Connection& self = *static_cast<Connection*>(user);
      if (!BeginsCall(*frame)) return 0;
      if (self.stranger_ && self.calls_.size() >= kMostStrangersStreams) {
        return NGHTTP2_ERR_CALLBACK_FAILURE;
      }
      const int32_t stream = frame->hd.stream_id;
      self.calls_.emplace(stream, std::make_shared<Call>(self.shared_from_this(), stream));
      return 0;
    });
  }

  static int Header(nghttp2_session*, const nghttp2_frame* frame, const uint8_t* name,
                    size_t name_size, const uint8_t* value, size_t value_size, uint8_t,
                    void* user) {
    if (!BeginsCall(*frame)) return 0;
    return WithCall(user, frame->hd.stream_id, [&](Call& call) {
      call.OnHeader(TextOf(name, name_size), TextOf(value, value_size));
    });
  }

  static int Data(nghttp2_session* http2, uint8_t, int32_t stream, const uint8_t* bytes,
                  size_t size, void* user) {
    nghttp2_session_consume_connection(http2, size);
    return WithCall(user, stream, [&](Call& call) { call.OnData(TextOf(bytes, size)); });
  }

  static int FrameReceived(nghttp2_session*, const nghttp2_frame* frame, void* user) {
    if (!BeginsCall(*frame) && !Ends(*frame)) return 0;
    return WithCall(user, frame->hd.stream_id, [&](Call& call) {
      if (BeginsCall(*frame)) call.OnHeadersEnd();
      if (Ends(*frame)) call.OnDataEnd();
    });
  }

  static int FrameSent(nghttp2_session*, const nghttp2_frame* frame, void* user) {
    if (!Ends(*frame)) return 0;
    return WithCall(user, frame->hd.stream_id, [](Call& call) { call.OnStatusSent(); });
  }

  static int StreamClosed(nghttp2_session*, int32_t stream, uint32_t, void* user) {
    const int result = WithCall(user, stream, [](Call& call) { call.OnClosed(); });
    static_cast<Connection*>(user)->calls_.erase(stream);
    return result;
  }

  static nghttp2_session* NewSession(Connection& connection) {
    nghttp2_session_callbacks* callbacks = nullptr;
    nghttp2_option* option = nullptr;
    nghttp2_session* session = nullptr;
    if (nghttp2_session_callbacks_new(&callbacks) == 0 && nghttp2_option_new(&option) == 0) {
      nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, BeginHeaders);
      nghttp2_session_callbacks_set_on_header_callback(callbacks, Header);
      nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, Data);
      nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, FrameReceived);
      nghttp2_session_callbacks_set_on_frame_send_callback(callbacks, FrameSent);
      nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, StreamClosed);
      nghttp2_option_set_no_auto_window_update(option, 1);
      nghttp2_option_set_no_closed_streams(option, 1);
      nghttp2_option_set_max_deflate_dynamic_table_size(option, 0);  // A call sends few headers.
      if (nghttp2_session_server_new2(&session, callbacks, &connection, option) != 0) {
        session = nullptr;
      }
    }
    nghttp2_option_del(option);
    nghttp2_session_callbacks_del(callbacks);
    if (session == nullptr) throw std::bad_alloc();
    return session;
  }
};

Connection::Connection(File socket, const TlsContext& tls, EventLoop& loop, Dispatcher& dispatcher)
    : loop_(loop),
      dispatcher_(dispatcher),
      socket_(std::move(socket)),
      http2_(Callbacks::NewSession(*this), nghttp2_session_del) {
  const int yes = 1;
  setsockopt(socket_.number(), IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  setsockopt(socket_.number(), SOL_SOCKET, SO_KEEPALIVE, &yes, sizeof yes);
  if (tls != nullptr) tls_.emplace(tls);
  nghttp2_submit_settings(http2(), NGHTTP2_FLAG_NONE, nullptr, 0);
  nghttp2_session_set_local_window_size(http2(), NGHTTP2_FLAG_NONE, 0, kConnectionWindow);
}

std::shared_ptr<Connection> Connection::Serve(File socket, const TlsContext& tls, EventLoop& loop,
                                              Dispatcher& dispatcher) try {
  std::shared_ptr<Connection> connection(new Connection(std::move(socket), tls, loop, dispatcher));
  if (!loop.Watch(connection->socket_, connection)) return nullptr;
  const Lock greet(*connection);
  return connection;
} catch (const std::bad_alloc&) {
  return nullptr;
}

absl::StatusOr<Dispatcher::Grant> Connection::Accept(Dispatcher::Claim& claim,
                                                     std::shared_ptr<Link> link) {
  if (tls_) claim.certificate_name = tls_->ClientName();
  if (stranger_ && dispatcher_.Knows(claim)) stranger_ = false;
  absl::StatusOr<Dispatcher::Grant> grant = dispatcher_.Accept(claim, std::move(link));
  if (grant.ok() && !grant->tenant) {
    const size_t most = stranger_ ? kMostStrangersCalls : kMostPublicCalls;
    const auto is_public = [](const auto& entry) { return entry.second->is_public(); };
    if (std::ranges::count_if(calls_, is_public) >= most) {
      grant = TooLarge("{} calls for health or reflection are open on this connection", most);
    }
  }
  // Tools try the newer form of a method first, which is no cause for alarm.
  if (!grant.ok() && !absl::IsUnimplemented(grant.status())) {
    dispatcher_.CountRefusal(grant.status(), PeerOf(socket_));
  }
  return grant;
}

void Connection::OnReady(bool closing) {
  std::lock_guard lock(mutex_);
  try {
    if (blocked_) Flush();
    Receive(closing);
  } catch (const std::bad_alloc&) {
    CloseLocked();
  }
}

void Connection::Receive(bool closing) {
  char bytes[kBytesARead];
  for (int reads = 0; !closed_; ++reads) {
    if (blocked_ && http2_ &&
        nghttp2_session_get_outbound_queue_size(http2()) > kMostQueuedFrames) {
      if (stranger_) CloseLocked();
      return;
    }
    if (reads == kReadsATurn) return loop_.Renew(socket_, blocked_);
    const ssize_t size = recv(socket_.number(), bytes, sizeof bytes, 0);
    if (size < 0 && errno == EAGAIN) return;
    if (size <= 0) return CloseLocked();
    if (http2_) Take({bytes, static_cast<size_t>(size)});
    Flush();
    if (size < sizeof bytes && !closing) return;
  }
}

void Connection::Take(std::string_view bytes) {
  std::string plain;
  absl::Status secured;
  if (tls_) {
    const bool greeted = tls_->established();
    secured = tls_->Decrypt(bytes, plain, unsent_);
    if (!secured.ok() && !greeted) {
      Log(LogLevel::kWarning, "handshake_failed",
          {{"peer", PeerOf(socket_)}, {"error", std::string(secured.message())}});
    }
    bytes = plain;
  }
  const auto* data = reinterpret_cast<const uint8_t*>(bytes.data());
  if (nghttp2_session_mem_recv(http2(), data, bytes.size()) < 0 || !secured.ok()) EndCalls();
}

void Connection::Flush() try {
  if (closed_) return;
  bool more = true;
  do {
    more = Gather();
  } while (Send() && more);
  if (closed_) return;
  if (unsent_.empty() && unsent_.capacity() > kKeptWriteBytes) std::string().swap(unsent_);
  if (blocked_ == unsent_.empty()) loop_.Renew(socket_, blocked_ = !unsent_.empty());
  if (http2_ && !nghttp2_session_want_read(http2()) && !nghttp2_session_want_write(http2())) {
    EndCalls();
  }
  if (!http2_ && !blocked_) Hangup();
} catch (const std::bad_alloc&) {
  CloseLocked();
}

// Moves frames from nghttp2 to `unsent_`. Returns whether it had to leave some.
bool Connection::Gather() {
  if (!http2_ || (tls_ && !tls_->established())) return false;
  while (unsent_.size() < kBytesAWrite) {
    const uint8_t* frame = nullptr;
    const ssize_t size = nghttp2_session_mem_send(http2(), &frame);
    if (size == 0) return false;
    if (size < 0 || (tls_ && !tls_->Encrypt(TextOf(frame, size), unsent_).ok())) {
      EndCalls();
      return false;
    }
    if (!tls_) unsent_ += TextOf(frame, size);
  }
  return true;
}

// Returns whether the socket took everything.
bool Connection::Send() {
  while (!unsent_.empty()) {
    const ssize_t size = send(socket_.number(), unsent_.data(), unsent_.size(), MSG_NOSIGNAL);
    if (size < 0) {
      if (errno != EAGAIN) CloseLocked();
      return false;
    }
    unsent_.erase(0, size);
  }
  return true;
}

void Connection::Tick(Clock::time_point now, Clock::duration patience) {
  std::vector<std::shared_ptr<Handler>> handlers;
  {
    const Lock lock(*this);
    if (hung_up_ && now - *hung_up_ > kTimeToHangUp) CloseLocked();
    for (const auto& [stream, call] : calls_) {
      if (auto handler = call->Tick(now, patience)) handlers.push_back(std::move(handler));
    }
  }
  for (const std::shared_ptr<Handler>& handler : handlers) handler->OnTick(now);
}

void Connection::RefuseNewCalls() {
  const Lock lock(*this);
  if (!http2_) return;
  nghttp2_submit_goaway(http2(), NGHTTP2_FLAG_NONE,
                        nghttp2_session_get_last_proc_stream_id(http2()), NGHTTP2_NO_ERROR, nullptr,
                        0);
}

bool Connection::IsIdle() {
  std::lock_guard lock(mutex_);
  return calls_.empty() && unsent_.empty();
}

void Connection::EndCalls() {
  http2_.reset();
  for (const auto& [stream, call] : std::exchange(calls_, {})) call->OnClosed();
}

void Connection::Hangup() {
  if (hung_up_) return;
  hung_up_ = Clock::now();
  shutdown(socket_.number(), SHUT_WR);
}

void Connection::Close() {
  std::lock_guard lock(mutex_);
  CloseLocked();
}

void Connection::CloseLocked() {
  if (closed_.exchange(true)) return;
  EndCalls();
  loop_.Forget(socket_);
  socket_ = File();
  tls_.reset();
  std::string().swap(unsent_);
}

}  // namespace trmpc::server
