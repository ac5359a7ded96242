#include "server/transport/listener.h"

#include <sys/socket.h>

#include <cstring>

#include "core/base/status.h"
#include "server/telemetry/log.h"

namespace trmpc::server {
namespace {

constexpr int kAcceptsATurn = 16;
constexpr double kSecondsToTakeAnEnd = 10;

}  // namespace

absl::Status Listener::Start() {
  std::lock_guard lock(mutex_);
  for (const File& port : bound_.sockets) {
    if (!loop_.Watch(port, shared_from_this())) {
      return TooLarge("cannot wait for clients: {}", std::strerror(errno));
    }
  }
  return absl::OkStatus();
}

void Listener::OnReady(bool) {
  std::lock_guard lock(mutex_);
  for (const File& port : bound_.sockets) {
    int count = 0;
    while (count < kAcceptsATurn && AcceptOne(port)) ++count;
    if (count == kAcceptsATurn) loop_.Renew(port);
  }
}

// Returns whether another client may be waiting.
bool Listener::AcceptOne(const File& port) {
  File socket(accept4(port.number(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
  const int error = socket.is_open() ? 0 : errno;
  if (error == EAGAIN) return false;
  const bool full = error == EMFILE || error == ENFILE || error == ENOBUFS || error == ENOMEM;
  if (full || strangers_.size() >= kMostStrangers) SortStrangers();
  // Also if a stranger makes room: it may be the robot that has just taken the last file.
  if (full && !std::exchange(out_of_files_, true)) {
    Log(LogLevel::kError, "accept_failed", {{"error", std::strerror(error)}});
  }
  if (full && strangers_.empty()) return false;
  if (full || (error == 0 && strangers_.size() >= kMostStrangers)) {
    strangers_.front()->Close();
    strangers_.pop_front();
  }
  if (error != 0) return true;
  if (auto connection = Connection::Serve(std::move(socket), access_.tls(), loop_, dispatcher_)) {
    strangers_.push_back(std::move(connection));
  }
  return true;
}

void Listener::SortStrangers() {
  std::erase_if(strangers_, [&](const std::shared_ptr<Connection>& connection) {
    if (connection->is_stranger()) return connection->is_closed();
    known_.push_back(connection);
    return true;
  });
}

Listener::Connections Listener::OpenConnections() {
  std::lock_guard lock(mutex_);
  SortStrangers();
  std::erase_if(known_, [](const auto& connection) { return connection->is_closed(); });
  Connections open = known_;
  open.insert(open.end(), strangers_.begin(), strangers_.end());
  return open;
}

void Listener::Tick(Clock::time_point now) {
  const double patience =
      std::min(kSecondsToTakeAnEnd, dispatcher_.service().limits().idle_timeout);
  for (const auto& connection : OpenConnections()) connection->Tick(now, FromSeconds(patience));
  std::lock_guard lock(mutex_);
  if (!std::exchange(out_of_files_, false)) return;
  for (const File& port : bound_.sockets) loop_.Renew(port);
}

void Listener::StopListening() {
  {
    std::lock_guard lock(mutex_);
    for (const File& port : bound_.sockets) loop_.Forget(port);
    if (!bound_.path.empty()) unlink(bound_.path.c_str());
    bound_ = {};
  }
  for (const auto& connection : OpenConnections()) connection->RefuseNewCalls();
}

bool Listener::IsIdle() { return std::ranges::all_of(OpenConnections(), &Connection::IsIdle); }

void Listener::CloseConnections() {
  for (const auto& connection : OpenConnections()) connection->Close();
}

}  // namespace trmpc::server
