#pragma once

#include <absl/status/statusor.h>

#include <string>

namespace trmpc::server {

struct ListenAddress {
  std::string host;     // As it was given; empty for a Unix socket
  std::string text;     // For gRPC
  std::string numeric;  // The first IP address that `host` names, with the port
  bool local = false;   // Loopback, or a Unix socket

  // For clients, once the port is known.
  std::string WithPort(int port) const;
};

// Reads HOST:PORT, [IPV6]:PORT or unix:PATH.
absl::StatusOr<ListenAddress> ParseListenAddress(const std::string& text);

// Says why the address cannot be bound. gRPC would not: it takes over a live Unix socket, and is
// content with one of a name's addresses.
absl::Status CheckFree(const ListenAddress& address);

}  // namespace trmpc::server
