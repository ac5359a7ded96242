#pragma once

#include <absl/status/statusor.h>

#include <string>
#include <vector>

#include "server/transport/file.h"

namespace trmpc::server {

struct ListenAddress {
  std::string host;     // As it was given; empty for a Unix socket
  std::string text;     // The whole, as it was given
  std::string numeric;  // An IP address that `host` names, of IPv4 if it has one, with the port
  bool local = false;   // Loopback, or a Unix socket

  // For clients, once the port is known.
  std::string WithPort(int port) const;
};

// Reads HOST:PORT, [IPV6]:PORT or unix:PATH.
absl::StatusOr<ListenAddress> ParseListenAddress(const std::string& text);

// Sockets that listen, and do not block.
struct BoundAddress {
  std::vector<File> sockets;  // One for each address that the host names
  int port = 0;
  std::string path;  // Of a Unix socket, for its owner to remove
};

// A wildcard of either IP version stands for both. A Unix socket that nobody serves is replaced.
absl::StatusOr<BoundAddress> Bind(const ListenAddress& address);

// As HOST:PORT, or "unix".
std::string PeerOf(const File& socket);

}  // namespace trmpc::server
