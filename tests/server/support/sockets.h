#pragma once

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <stdexcept>
#include <string>
#include <utility>

// TCP on 127.0.0.1 alone.
namespace trmpc::testing {

inline std::string Loopback(int port) { return "127.0.0.1:" + std::to_string(port); }
inline int PortOf(const std::string& address) {
  return std::stoi(address.substr(address.rfind(':') + 1));
}

class Socket {
 public:
  explicit Socket(int file = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) : file_(file) {
    const int yes = 1;
    setsockopt(file_, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  }
  Socket(Socket&& other) noexcept : file_(std::exchange(other.file_, -1)) {}
  ~Socket() {
    if (file_ >= 0) close(file_);
  }

  bool Connect(int port) const {
    sockaddr_in name = Name(port);
    return connect(file_, reinterpret_cast<sockaddr*>(&name), sizeof name) == 0;
  }

  // On a free port, which it returns.
  int Listen() const {
    sockaddr_in name = Name(0);
    socklen_t size = sizeof name;
    auto* raw = reinterpret_cast<sockaddr*>(&name);
    if (bind(file_, raw, size) != 0 || listen(file_, 16) != 0 ||
        getsockname(file_, raw, &size) != 0) {
      throw std::runtime_error("cannot listen");
    }
    return ntohs(name.sin_port);
  }

  void Send(const std::string& bytes) const {
    send(file_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
  }

  // Empty at the end.
  std::string Receive() const {
    char block[1 << 14];
    const ssize_t size = recv(file_, block, sizeof block, 0);
    return {block, size > 0 ? static_cast<size_t>(size) : 0};
  }

  int file() const { return file_; }

 private:
  static sockaddr_in Name(int port) {
    return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  }

  int file_;
};

inline std::string HttpGet(const std::string& address, const std::string& path) {
  const Socket socket;
  if (!socket.Connect(PortOf(address))) return "";
  socket.Send("GET " + path + " HTTP/1.0\r\n\r\n");
  std::string page;
  for (std::string more; !(more = socket.Receive()).empty();) page += more;
  return page;
}

}  // namespace trmpc::testing
