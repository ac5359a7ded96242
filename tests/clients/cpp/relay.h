#pragma once

#include <poll.h>

#include <list>
#include <mutex>
#include <thread>
#include <vector>

#include "tests/server/support/sockets.h"

namespace trmpc::testing {

// A network between a client and a server that the test can break.
class Relay {
 public:
  explicit Relay(const std::string& server) : targets_{PortOf(server)} {}

  std::string address() const { return Loopback(port_); }

  // Breaks every connection. New ones go to `server`, or nowhere.
  void Switch(const std::string& server = "") {
    std::lock_guard lock(mutex_);
    for (const Wire& wire : wires_) shutdown(wire.client.file(), SHUT_RDWR);
    targets_ = {server.empty() ? 0 : PortOf(server)};
    frozen_ = 0;
    mute_ = false;
  }

  // As a TCP balancer: connections stay where they are, and new ones go to `servers` in turn.
  void Balance(const std::vector<std::string>& servers) {
    std::lock_guard lock(mutex_);
    targets_.clear();
    for (const std::string& server : servers) targets_.push_back(PortOf(server));
  }

  // The same, and until the next Switch nothing passes to or from the first of them.
  void Freeze(const std::vector<std::string>& servers) {
    Balance(servers);
    std::lock_guard lock(mutex_);
    frozen_ = targets_[0];
  }

  // Until the next Switch, what the server sends is lost.
  void MuteServer() {
    std::lock_guard lock(mutex_);
    mute_ = true;
  }

 private:
  struct Wire {
    Socket client;
    Socket server;
    int port;
  };

  static bool Readable(const Socket& socket) {
    pollfd entry = {socket.file(), POLLIN};
    return poll(&entry, 1, 0) > 0;
  }

  // False once `from` has closed.
  static bool Carry(const Socket& from, const Socket& to, bool lose) {
    if (!Readable(from)) return true;
    const std::string bytes = from.Receive();
    if (!lose) to.Send(bytes);
    return !bytes.empty();
  }

  void Run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      std::this_thread::sleep_for(std::chrono::microseconds(200));
      std::lock_guard lock(mutex_);
      if (Readable(listener_)) {
        Wire wire = {Socket(accept4(listener_.file(), nullptr, nullptr, SOCK_CLOEXEC)), Socket(),
                     targets_[turn_++ % targets_.size()]};
        if (wire.port != 0 && wire.server.Connect(wire.port)) wires_.push_back(std::move(wire));
      }
      wires_.remove_if([&](const Wire& wire) {
        if (wire.port == frozen_) return false;
        return !Carry(wire.client, wire.server, false) || !Carry(wire.server, wire.client, mute_);
      });
    }
  }

  const Socket listener_;
  const int port_ = listener_.Listen();
  std::mutex mutex_;
  std::vector<int> targets_;
  size_t turn_ = 0;
  int frozen_ = 0;
  bool mute_ = false;
  std::list<Wire> wires_;
  std::jthread thread_{[this](const std::stop_token& stop) { Run(stop); }};
};

}  // namespace trmpc::testing
