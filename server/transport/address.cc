#include "server/transport/address.h"

#include <absl/strings/numbers.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <memory>
#include <set>

#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::server {
namespace {

constexpr std::string_view kUnixScheme = "unix:";

using AddressList = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

absl::StatusOr<AddressList> Resolve(const std::string& text) {
  const size_t colon = text.rfind(':');
  int port = -1;
  if (colon == 0 || colon == std::string::npos ||
      !absl::SimpleAtoi(text.substr(colon + 1), &port) || port < 0 || port > 65535) {
    return Invalid("cannot listen on {}: expected HOST:PORT or unix:PATH", Quote(text));
  }
  std::string host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  const addrinfo hints = {.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found)) {
    return Invalid("cannot listen on {}: {}", Quote(text), gai_strerror(error));
  }
  return AddressList(found, freeaddrinfo);
}

bool IsLoopback(const addrinfo& address) {
  if (address.ai_family == AF_INET6) {
    return IN6_IS_ADDR_LOOPBACK(&reinterpret_cast<sockaddr_in6*>(address.ai_addr)->sin6_addr);
  }
  return ntohl(reinterpret_cast<sockaddr_in*>(address.ai_addr)->sin_addr.s_addr) >> 24 == 127;
}

absl::Status CannotListen(const ListenAddress& address, std::string_view cause) {
  return absl::UnavailableError(fmt::format("cannot listen on {}: {}", address.text, cause));
}

std::string NumericText(const sockaddr* name, socklen_t size) {
  char host[NI_MAXHOST] = "";
  char port[NI_MAXSERV] = "";
  getnameinfo(name, size, host, sizeof host, port, sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
  return name->sa_family == AF_INET6 ? fmt::format("[{}]:{}", host, port)
                                     : fmt::format("{}:{}", host, port);
}

File NewSocket(int family) {
  return File(socket(family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
}

// Returns 0 or the system's error. `name` gets the port that was bound.
int ListenOn(sockaddr* name, socklen_t size, BoundAddress& bound) {
  File socket = NewSocket(name->sa_family);
  if (!socket.is_open()) return errno;
  const int yes = 1, no = 0;
  setsockopt(socket.number(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  setsockopt(socket.number(), IPPROTO_IPV6, IPV6_V6ONLY, &no, sizeof no);
  if (bind(socket.number(), name, size) != 0 || listen(socket.number(), SOMAXCONN) != 0 ||
      getsockname(socket.number(), name, &size) != 0) {
    return errno;
  }
  bound.sockets.push_back(std::move(socket));
  return 0;
}

absl::StatusOr<BoundAddress> BindSocketFile(const ListenAddress& address) {
  BoundAddress bound = {.path = address.text.substr(kUnixScheme.size())};
  std::string& path = bound.path;
  if (path.starts_with("///")) path.erase(0, 2);
  sockaddr_un name = {.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof name.sun_path) {
    return CannotListen(address, "the path must have 1 to 107 bytes");
  }
  path.copy(name.sun_path, path.size());
  auto* const raw = reinterpret_cast<sockaddr*>(&name);
  std::error_code ignored;
  if (!std::filesystem::is_directory(std::filesystem::absolute(path).parent_path(), ignored)) {
    return CannotListen(address, "its folder does not exist");
  }
  if (std::filesystem::exists(path, ignored)) {
    if (!std::filesystem::is_socket(path, ignored)) return CannotListen(address, "it is no socket");
    const File probe = NewSocket(AF_UNIX);
    const bool stale = connect(probe.number(), raw, sizeof name) != 0 && errno == ECONNREFUSED;
    if (stale) unlink(path.c_str());
  }
  if (const int error = ListenOn(raw, sizeof name, bound)) {
    return CannotListen(address, std::strerror(error));
  }
  return bound;
}

in_port_t& PortIn(sockaddr* name) {
  return name->sa_family == AF_INET6 ? reinterpret_cast<sockaddr_in6*>(name)->sin6_port
                                     : reinterpret_cast<sockaddr_in*>(name)->sin_port;
}

int ListenOnPort(sockaddr* name, socklen_t size, BoundAddress& bound) {
  if (bound.port != 0) PortIn(name) = htons(bound.port);
  const int error = ListenOn(name, size, bound);
  if (error == 0) bound.port = ntohs(PortIn(name));
  return error;
}

int ListenEverywhere(in_port_t port, BoundAddress& bound) {
  sockaddr_in6 both = {.sin6_family = AF_INET6, .sin6_port = port};
  const int error = ListenOnPort(reinterpret_cast<sockaddr*>(&both), sizeof both, bound);
  if (error == 0 || error == EADDRINUSE) return error;
  sockaddr_in only_v4 = {.sin_family = AF_INET, .sin_port = port};
  return ListenOnPort(reinterpret_cast<sockaddr*>(&only_v4), sizeof only_v4, bound);
}

}  // namespace

std::string ListenAddress::WithPort(int port) const {
  return host.empty() ? text : fmt::format("{}:{}", host, port);
}

absl::StatusOr<ListenAddress> ParseListenAddress(const std::string& text) {
  if (text.starts_with(kUnixScheme)) return ListenAddress{.text = text, .local = true};
  TRMPC_ASSIGN_OR_RETURN(const AddressList list, Resolve(text));
  ListenAddress address = {.host = text.substr(0, text.rfind(':')), .text = text, .local = true};
  for (const addrinfo* entry = list.get(); entry != nullptr; entry = entry->ai_next) {
    address.local &= IsLoopback(*entry);
    if (address.numeric.empty() || (address.numeric[0] == '[' && entry->ai_family == AF_INET)) {
      address.numeric = NumericText(entry->ai_addr, entry->ai_addrlen);
    }
  }
  return address;
}

absl::StatusOr<BoundAddress> Bind(const ListenAddress& address) {
  if (address.host.empty()) return BindSocketFile(address);
  TRMPC_ASSIGN_OR_RETURN(const AddressList list, Resolve(address.text));
  BoundAddress bound;
  std::set<std::string> tried;  // /etc/hosts may list an address twice.
  int error = 0;
  for (const addrinfo* entry = list.get(); entry != nullptr && error != EADDRINUSE;
       entry = entry->ai_next) {
    const std::string text = NumericText(entry->ai_addr, entry->ai_addrlen);
    if (!tried.insert(text).second) continue;
    error = text.starts_with("0.0.0.0:") || text.starts_with("[::]:")
                ? ListenEverywhere(PortIn(entry->ai_addr), bound)
                : ListenOnPort(entry->ai_addr, entry->ai_addrlen, bound);
  }
  // "localhost" may name an IPv6 address on a machine that has none.
  if (!bound.sockets.empty() && error != EADDRINUSE) return bound;
  return CannotListen(address, std::strerror(error));
}

std::string PeerOf(const File& socket) {
  sockaddr_storage name = {};
  socklen_t size = sizeof name;
  auto* const raw = reinterpret_cast<sockaddr*>(&name);
  if (getpeername(socket.number(), raw, &size) != 0) return "";
  return name.ss_family == AF_UNIX ? "unix" : NumericText(raw, size);
}

}  // namespace trmpc::server
