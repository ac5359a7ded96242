#include <google/protobuf/wrappers.pb.h>
#include <sys/resource.h>

#include <list>
#include <random>

#include "grpc/health/v1/health.pb.h"
#include "server/transport/listener.h"
#include "server/transport/message_buffer.h"
#include "tests/server/grpc/raw_call.h"
#include "tests/server/support/scratch_folder.h"
#include "tests/server/support/sockets.h"

namespace trmpc::testing {
namespace {

using HealthReply = grpc::health::v1::HealthCheckResponse;

google::protobuf::StringValue Filler(size_t size, char letter = 'x') {
  google::protobuf::StringValue message;
  message.set_value(std::string(size, letter));
  return message;
}

TEST(MessageBuffer, GivesTheMessagesBackHoweverTheBytesAreCut) {
  std::minstd_rand random(1);
  std::vector<std::string> sent, taken;
  std::string bytes;
  for (int i = 0; i < 300; ++i) {
    bytes += sent.emplace_back(server::Framed(Filler(random() % (1 << i % 17), 'a' + i % 26)));
  }
  server::MessageBuffer buffer;
  for (size_t start = 0, size = 0; start < bytes.size(); start += size) {
    buffer.Add(bytes.substr(start, size = 1 + random() % (1 << random() % 15)));
    while (auto message = Must(buffer.Take(1 << 20))) taken.push_back(*message);
  }
  EXPECT_TRUE(taken == sent);
  EXPECT_EQ(buffer.size(), 0);
}

TEST(MessageBuffer, RefusesALargeOrCompressedMessageByItsPrefix) {
  server::MessageBuffer buffer;
  buffer.Add(std::string("\0\xff\xff\xff\xff", 5));
  EXPECT_THAT(buffer.Take(1 << 20), FailsWith("4294967295 vs."));
  buffer.Clear();
  buffer.Add(std::string("\1\0\0\0\1", 5));
  EXPECT_THAT(buffer.Take(1 << 20), FailsWith("compress"));
}

// A server that demands tokens, and callers who have none.
class StrangerTest : public ::testing::Test {
 protected:
  static server::ServerOptions WithTokens(const std::string& file) {
    server::ServerOptions options = OnAFreePort();
    options.security.token_file = file;
    return options;
  }
  void ExpectRobotsAreServed() {
    client::Session late = Must(Must(client::Client::Connect(known_)).Open(kCartpole));
    Must(late.Step(std::vector{0.0}));
    Must(robot_.Step(std::vector{0.0}));
    EXPECT_EQ(robot_.reconnects().resumed, 0);
  }

  ScratchFolder folder_;
  FakeWorld world_;
  std::unique_ptr<server::Server> server_ =
      StartServer(WithTokens(folder_.Write("tokens", "red 0123456789abcdef")), &world_);
  const client::Connection known_ = {server_->address(), "0123456789abcdef"};
  const client::Connection stranger_ = {server_->address()};
  client::Session robot_ = Must(Must(client::Client::Connect(known_)).Open(kCartpole));
};

TEST_F(StrangerTest, APublicCallTakesOnlySmallMessages) {
  for (const char* method : {"/grpc.health.v1.Health/Check", "/grpc.health.v1.Health/Watch",
                             "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"}) {
    EXPECT_THAT(Unary<HealthReply>(stranger_, method, Filler(1 << 20)), FailsWith("vs. 1024"));
  }
  RawCall watch(stranger_, "/grpc.health.v1.Health/Watch");
  watch.Send(Filler(0));
  Must(watch.Receive<HealthReply>());
  for (int i = 0; i < 20; ++i) watch.Send(Filler(1000));
  EXPECT_THAT(watch.Receive<HealthReply>(), FailsWith("wait on this call"));
  ExpectRobotsAreServed();
}

TEST_F(StrangerTest, AConnectionHasFewCalls) {
  const auto channel = Must(client::Channel::Create(stranger_, stranger_.address));
  std::list<RawCall> calls;
  for (size_t i = 0; i <= server::Connection::kMostStrangersCalls; ++i) {
    RawCall& watch = calls.emplace_back(channel, "/grpc.health.v1.Health/Watch");
    watch.Send(Filler(0));
    EXPECT_EQ(watch.Receive<HealthReply>().ok(), i < server::Connection::kMostStrangersCalls);
  }
  Must(ConnectTo(server_->address()).Health());
}

TEST_F(StrangerTest, TheOldestConnectionMakesRoom) {
  rlimit files = {};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  std::list<Socket> idlers(server::Listener::kMostStrangers + 1);
  for (const Socket& idler : idlers) {
    ASSERT_TRUE(idler.Connect(PortOf(server_->address())));
    ASSERT_NE(idler.Receive(), "");
  }
  while (!idlers.front().Receive().empty()) continue;
  ExpectRobotsAreServed();
}

TEST_F(StrangerTest, WhatIsNotHttp2EndsOnlyItsOwnConnection) {
  const std::string preface =
      "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + std::string("\0\0\0\4\0\0\0\0\0", 9);
  std::minstd_rand random(2);
  for (int i = 0; i < 200; ++i) {
    std::string bytes = i == 0 ? "GET / HTTP/1.1\r\nHost: here\r\n\r\n" : preface;
    for (int frame = 0; frame < 8; ++frame) {
      const char size = static_cast<char>(random() % 12);
      bytes += {0, 0, size, char(random() % 10), char(random() % 8), 0, 0, 0, char(random() % 4)};
      for (int k = 0; k < size; ++k) bytes += static_cast<char>(random());
    }
    const Socket socket;
    ASSERT_TRUE(socket.Connect(PortOf(server_->address())));
    socket.Send(bytes);
    shutdown(socket.file(), SHUT_WR);
    while (!socket.Receive().empty()) continue;
  }
  ExpectRobotsAreServed();
}

TEST(Transport, AStreamThatIsNotReadHoldsUpNoOtherOnItsConnection) {
  FakeWorld world;
  const auto server = StartServer(OnAFreePort(), &world);
  const auto channel = Must(client::Channel::Create({}, server->address()));
  const v1::ControlRequest open = Text("open { problem { source: '' } }");
  RawCall stalled(channel), other(channel);
  stalled.Ask(open);
  stalled.Send(Text(fmt::format("step {{ state: {} }}", FakeWorld::kHeldState)));
  world.gate.AwaitArrivals(1);
  v1::ControlRequest large = Text("update {}");
  large.mutable_update()->set_session(std::string(1 << 20, 'x'));
  int taken = 0;
  while (taken < 50 && stalled.Send(large, false, /*seconds=*/0.3)) ++taken;
  EXPECT_LE(taken, 8) << "a message, the inbox and one window";

  other.Ask(open);
  for (int i = 0; i < 20; ++i) EXPECT_TRUE(other.Ask(large).has_update());
  world.gate.Open();
  EXPECT_TRUE(Must(stalled.Receive()).has_step());
  for (int i = 0; i < taken; ++i) EXPECT_TRUE(Must(stalled.Receive()).has_update());
}

TEST(Transport, AStatusKeepsItsText) {
  const auto server = StartServer();
  EXPECT_THAT(ConnectTo(server->address()).Check(client::Problem::FromText("?", " 100% é.mpc")),
              FailsWith(" 100% é.mpc:1:1"));
  EXPECT_THAT(Unary<HealthReply>({server->address()}, "Absent", Filler(0)), FailsWith("too old"));
}

}  // namespace
}  // namespace trmpc::testing
