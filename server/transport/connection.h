#pragma once

#include <nghttp2/nghttp2.h>

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "server/transport/dispatcher.h"
#include "server/transport/event_loop.h"

namespace trmpc::server {

class Call;

// One client's socket, with TLS if any, and nghttp2 on top. It is a stranger's until a call on it
// has shown good credentials, and all that a stranger can make it hold is bounded. Thread-safe.
class Connection : public Watcher, public std::enable_shared_from_this<Connection> {
 public:
  static constexpr size_t kMostStrangersCalls = 8;

  // Null if the kernel has no room for it.
  static std::shared_ptr<Connection> Serve(File socket, const TlsContext& tls, EventLoop& loop,
                                           Dispatcher& dispatcher);

  void OnReady(bool closing) override;
  void Tick(Clock::time_point now, Clock::duration patience);
  void RefuseNewCalls();
  void Close();

  bool is_stranger() const { return stranger_; }
  bool is_closed() const { return closed_; }
  bool IsIdle();  // It has no call, and nothing to send.

  // For its calls. At its end, a lock sends what they have queued.
  class Lock {
   public:
    explicit Lock(Connection& connection) : connection_(connection), lock_(connection.mutex_) {}
    ~Lock() { connection_.Flush(); }

   private:
    Connection& connection_;
    std::lock_guard<std::mutex> lock_;
  };
  nghttp2_session* http2() { return http2_.get(); }
  Dispatcher& dispatcher() { return dispatcher_; }
  void Post(std::function<void()> task) { loop_.Post(std::move(task)); }
  absl::StatusOr<Dispatcher::Grant> Accept(Dispatcher::Claim& claim, std::shared_ptr<Link> link);

 private:
  struct Callbacks;

  Connection(File socket, const TlsContext& tls, EventLoop& loop, Dispatcher& dispatcher);

  void Receive(bool closing);
  void Take(std::string_view bytes);
  void Flush();
  bool Gather();
  bool Send();
  void EndCalls();
  void Hangup();
  void CloseLocked();

  EventLoop& loop_;
  Dispatcher& dispatcher_;
  std::atomic<bool> stranger_ = true;
  std::atomic<bool> closed_ = false;

  std::mutex mutex_;
  File socket_;
  std::optional<TlsFilter> tls_;
  std::unique_ptr<nghttp2_session, decltype(&nghttp2_session_del)> http2_;  // Null once it is over
  std::map<int32_t, std::shared_ptr<Call>> calls_;
  std::string unsent_;
  bool blocked_ = false;  // The socket takes no more for now.
  std::optional<Clock::time_point> hung_up_;
};

// No exception may pass through nghttp2. This ends the connection instead.
template <typename Work>
auto CatchInCallback(const Work& work) -> decltype(work()) try {
  return work();
} catch (const std::exception&) {
  return NGHTTP2_ERR_CALLBACK_FAILURE;
}

}  // namespace trmpc::server
