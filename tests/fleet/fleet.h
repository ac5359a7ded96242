#pragma once

#include <nlohmann/json.hpp>

#include "tests/server/support/process.h"
#include "tests/server/support/sockets.h"

// Real processes on loopback, for tests and benchmarks. TRMPC_COMMAND is the path of `trmpc`.
namespace trmpc::testing {

using Words = std::vector<std::string>;

inline Words Trmpc(Words words, const Words& more = {}) {
  words.insert(words.begin(), TRMPC_COMMAND);
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

// The same command for another build of `trmpc`.
inline Words By(const std::string& program, Words command) {
  command[0] = program;
  return command;
}

// What `trmpc ... --json` prints, whatever its exit code.
inline nlohmann::json JsonOf(Process& process) {
  process.Wait();
  if (process.out().empty()) throw std::runtime_error(process.err());
  return nlohmann::json::parse(process.out());
}

struct ServerProcess : Process {
  explicit ServerProcess(const Words& flags = {}, const std::string& listen = Loopback(0),
                         const std::string& program = TRMPC_COMMAND)
      : Process(By(program, Trmpc({"serve", "--listen", listen}, flags))) {}

  nlohmann::json Sessions() const {
    Process list(Trmpc({"sessions", "--json", "--server", address}));
    return JsonOf(list);
  }

  // Of its sessions; 0 without any.
  int64_t FewestSteps() const {
    std::optional<int64_t> fewest;
    for (const nlohmann::json& session : Sessions()) {
      fewest = std::min(session["steps"].get<int64_t>(), fewest.value_or(INT64_MAX));
    }
    return fewest.value_or(0);
  }

  const std::string address = AwaitLine("listening on ");
};

// Two servers behind HAProxy, with a configuration that we ship.
class Fleet {
 public:
  explicit Fleet(const std::string& configuration = "haproxy.cfg",
                 const std::string& program = TRMPC_COMMAND)
      : configuration_(configuration), program_(program) {
    const auto listening = [&] { return Socket().Connect(PortOf(address_)); };
    if (!Eventually(listening)) throw std::runtime_error("no HAProxy: " + haproxy_.err());
  }

  const std::string& address() const { return address_; }
  ServerProcess& server(int index) { return *servers_[index]; }

  // With SIGTERM. Returns the exit code.
  int Stop(int index) {
    server(index).Signal(SIGTERM);
    return server(index).Wait();
  }

  // In the place of one that has stopped.
  void Start(int index, const std::string& program = TRMPC_COMMAND) {
    const std::string address = server(index).address;
    servers_[index].emplace(Words(), address, program);
  }

  // A robot that is slow to reconnect may end up on the new server.
  void Restart(int index, const std::string& program = TRMPC_COMMAND) {
    Stop(index);
    Start(index, program);
  }

 private:
  const std::string configuration_;
  const std::string program_;
  const std::string address_ = Loopback(Socket().Listen());
  std::optional<ServerProcess> servers_[2] = {
      std::make_optional<ServerProcess>(Words(), Loopback(0), program_),
      std::make_optional<ServerProcess>(Words(), Loopback(0), program_)};
  Process haproxy_{{"env", "TRMPC_FRONT=" + address_, "TRMPC_FIRST=" + server(0).address,
                    "TRMPC_SECOND=" + server(1).address, "/usr/sbin/haproxy", "-db", "-f",
                    std::string(TRMPC_SOURCE_DIR) + "/deploy/" + configuration_}};
};

}  // namespace trmpc::testing
