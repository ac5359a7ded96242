#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "tests/server/support/fake_engine.h"
#include "tests/server/support/fake_stream.h"
#include "tests/server/support/messages.h"
#include "tests/support/status.h"

namespace trmpc::testing {

// A service over fake controllers. It starts at its first use, so a test can set `options_`.
class ServiceTest : public ::testing::Test {
 protected:
  server::Service& service() {
    if (!service_) service_.emplace(options_, std::make_unique<FakeEngine>(world_));
    return *service_;
  }

  static v1::ControlRequest Open(const std::string& more = "") {
    return Text("open { problem { source: 'fake' } " + more + "}");
  }
  static v1::ControlRequest Resume(const v1::ControlResponse& opened) {
    return Text("open { session: '" + opened.open().session() + "' }");
  }
  static v1::ControlRequest Step(double state, int sequence = 0, const std::string& more = "") {
    return Text(fmt::format("step {{ state: {} sequence: {} {} }}", state, sequence, more));
  }
  static double Count(const v1::ControlResponse& response) {
    return response.has_step() ? response.step().control(0) : -1;
  }
  static server::Clock::time_point In(double seconds) {
    return server::Clock::now() + server::FromSeconds(seconds);
  }

  FakeWorld world_;
  server::ServerOptions options_ = {.threads = 2};

 private:
  std::optional<server::Service> service_;
};

}  // namespace trmpc::testing
