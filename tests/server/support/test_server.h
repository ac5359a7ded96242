#pragma once

#include "server/server.h"
#include "tests/server/support/fake_engine.h"
#include "tests/support/status.h"
#include "trmpc/client.h"

namespace trmpc::testing {

inline server::ServerOptions OnAFreePort() { return {.listen = "127.0.0.1:0", .threads = 2}; }

// With `world`, its controllers are fakes.
inline std::unique_ptr<server::Server> StartServer(
    const server::ServerOptions& options = OnAFreePort(), FakeWorld* world = nullptr) {
  return Must(server::Server::Start(
      options, world == nullptr ? nullptr : std::make_unique<FakeEngine>(*world)));
}

inline client::Client ConnectTo(const std::string& address) {
  return Must(client::Client::Connect({.address = address}));
}

inline const client::Problem kCartpole = client::Problem::Builtin("cartpole");
inline const std::vector<double> kHanging = {0, 0, 3, 0};

// The controls for states that depend on nothing but the step's number.
inline std::vector<double> DriveBlind(client::Session& session, int first, int count) {
  std::vector<double> controls;
  for (int k = first; k < first + count; ++k) {
    std::vector<double> state(session.problem().states.size());
    for (size_t i = 0; i < state.size(); ++i) state[i] = 0.3 * std::sin(0.1 * k + i);
    const client::Reply reply = Must(session.Step(state));
    controls.insert(controls.end(), reply.control.begin(), reply.control.end());
    controls.push_back(reply.cost);
  }
  return controls;
}

}  // namespace trmpc::testing
