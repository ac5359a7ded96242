#include "server/transport/address.h"

#include <absl/cleanup/cleanup.h>
#include <absl/strings/numbers.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <memory>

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

absl::Status CheckSocketFile(const ListenAddress& address) {
  std::string path = address.text.substr(kUnixScheme.size());
  if (path.starts_with("///")) path.erase(0, 2);
  sockaddr_un name = {.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof name.sun_path) {
    return CannotListen(address, "the path must have 1 to 107 bytes");
  }
  std::error_code ignored;
  if (!std::filesystem::is_directory(std::filesystem::absolute(path).parent_path(), ignored)) {
    return CannotListen(address, "its folder does not exist");
  }
  if (!std::filesystem::exists(path, ignored)) return absl::OkStatus();
  if (!std::filesystem::is_socket(path, ignored)) return CannotListen(address, "it is no socket");
  path.copy(name.sun_path, path.size());
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const absl::Cleanup closer = [&] { close(probe); };
  const bool stale =
      connect(probe, reinterpret_cast<sockaddr*>(&name), sizeof name) != 0 && errno == ECONNREFUSED;
  return stale ? absl::OkStatus() : CannotListen(address, std::strerror(EADDRINUSE));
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
  }
  char host[NI_MAXHOST] = "";
  char port[NI_MAXSERV] = "";
  getnameinfo(list->ai_addr, list->ai_addrlen, host, sizeof host, port, sizeof port,
              NI_NUMERICHOST | NI_NUMERICSERV);
  address.numeric = list->ai_family == AF_INET6 ? fmt::format("[{}]:{}", host, port)
                                                : fmt::format("{}:{}", host, port);
  return address;
}

absl::Status CheckFree(const ListenAddress& address) {
  if (address.host.empty()) return CheckSocketFile(address);
  TRMPC_ASSIGN_OR_RETURN(const AddressList list, Resolve(address.text));
  int error = 0;
  bool bound = false;
  for (const addrinfo* entry = list.get(); entry != nullptr; entry = entry->ai_next) {
    const int probe = socket(entry->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const int yes = 1;
    setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    const bool free = bind(probe, entry->ai_addr, entry->ai_addrlen) == 0;
    if (!free && error != EADDRINUSE) error = errno;
    bound |= free;
    close(probe);
  }
  // "localhost" may name an IPv6 address on a machine that has none.
  if (bound && error != EADDRINUSE) return absl::OkStatus();
  return CannotListen(address, std::strerror(error));
}

}  // namespace trmpc::server
