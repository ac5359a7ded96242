#include <google/protobuf/empty.pb.h>

#include "grpc/health/v1/health.pb.h"
#include "tests/server/grpc/raw_call.h"
#include "tests/server/support/scratch_folder.h"
#include "tests/server/support/sockets.h"

namespace trmpc::testing {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;

const v1::ControlRequest& OpenCartpole() {
  static const v1::ControlRequest request = Text("open { problem { builtin: 'cartpole' } }");
  return request;
}

TEST(Protocol, BadInputIsNamedAndLosesNothing) {
  const auto server = StartServer();
  RawCall clean({server->address()});
  RawCall abused({server->address()});
  const auto refuses = [&](const std::string& request, absl::StatusCode code, const char* cause) {
    EXPECT_THAT(abused.Ask(Text(request)), Refuses(code, cause)) << request;
  };
  const std::string step = "step { state: [0, 0, 3, 0] ";
  refuses(step + "}", absl::StatusCode::kFailedPrecondition, "`open` first");
  refuses("open { problem { builtin: 'cartpol' } }", kInvalid, "did you mean 'cartpole'");
  refuses(R"(open { problem { name: 'a.mpc' source: 'dt 1\nstate x\nder x = y' } })", kInvalid,
          "a.mpc:3:9");
  refuses("open { problem { builtin: 'cartpole' } options { samples: -1 } }", kInvalid, "samples");
  refuses("open { problem { builtin: 'cartpole' } options { sampler: 'dice' } }", kInvalid, "dice");
  refuses("open { checkpoint: 'nonsense' }", kInvalid, "damaged");

  const v1::OpenResponse opened = abused.Ask(OpenCartpole()).open();
  EXPECT_EQ(opened.server_version(), TRMPC_VERSION);
  EXPECT_EQ(opened.problem().controls(0).name(), "force");
  EXPECT_EQ(opened.options().update(), "trust_region");
  clean.Ask(OpenCartpole());
  for (int i = 0; i < 3; ++i) {
    refuses("step { state: [0, 0, nan, 0] options { seed: 5 } }", kInvalid, "phi");
    refuses("step { state: [0, 0] }", kInvalid, "4");
    refuses(step + "options { epsilon: -1 } }", kInvalid, "epsilon");
    refuses(step + "values { params { key: 'pole_mas' value { values: 1 } } } }", kInvalid,
            "pole_mass");
    const v1::StepResponse expected = clean.Ask(Text(step + "}")).step();
    const v1::StepResponse got = abused.Ask(Text(step + "}")).step();
    EXPECT_EQ(got.control(0), expected.control(0));
    EXPECT_EQ(got.cost(), expected.cost());
  }
}

TEST(Protocol, AStepThatLacksAPathChangesNoOption) {
  const auto server = StartServer();
  RawCall stream({server->address()});
  stream.Ask(Text(R"(open { problem { source: 'dt 1\nhorizon 2\nstate x\ncontrol u in [0, 1]\n'
      'path route\nder x = u\ncost off = distance(route, x, 0)' } options { seed: 1 } })"));
  EXPECT_THAT(stream.Ask(Text("step { state: 0 options { seed: 2 } }")),
              Refuses(absl::StatusCode::kFailedPrecondition, "route"));
  EXPECT_EQ(stream.Ask(Text("update {}")).update().options().seed(), 1);
}

TEST(Protocol, UnaryCallsGiveWhatAStreamGives) {
  const auto server = StartServer();
  const client::Connection to = {server->address()};
  const std::string session =
      "session: '" + Must(Unary<v1::OpenResponse>(to, "Open", OpenCartpole().open())).session() +
      "' ";
  const std::string change = "values { params { key: 'pole_mass' value { values: 0.3 } } }";
  const std::string state = "state: [0, 0, 3, 0] want_plan: true want_terms: true";
  Must(Unary<v1::UpdateResponse>(to, "Update", Text<v1::UpdateRequest>(session + change)));
  const auto step = Text<v1::StepRequest>(session + state);
  const auto unary = Must(Unary<v1::StepResponse>(to, "Step", step));

  RawCall stream(to);
  stream.Ask(OpenCartpole());
  const v1::StepResponse streamed = stream.Ask(Text("step {" + change + state + "}")).step();
  EXPECT_EQ(unary.plan().SerializeAsString(), streamed.plan().SerializeAsString());
  EXPECT_EQ(unary.plan().states_size(), 31 * 4);
  EXPECT_EQ(unary.terms_size(), 5);

  const auto many = Text<v1::StepAllRequest>("steps {" + session + state + "}");
  EXPECT_EQ(Must(Unary<v1::StepAllResponse>(to, "StepAll", many)).outcomes(0).step().cost(),
            stream.Ask(Text("step {" + state + "}")).step().cost());

  EXPECT_NE(Must(Unary<v1::SaveResponse>(to, "Save", Text<v1::SaveRequest>(session))).checkpoint(),
            "");
  Must(Unary<v1::CloseResponse>(to, "Close", Text<v1::CloseRequest>(session)));
  EXPECT_THAT(Unary<v1::StepResponse>(to, "Step", step), FailsWith("no such session"));
  EXPECT_THAT(Unary<v1::StepResponse>(to, "Step", v1::StepRequest()), FailsWith("token"));
}

TEST(Protocol, AClientThatVanishesInMidStepHarmsNobody) {
  FakeWorld world;
  const auto server = StartServer(OnAFreePort(), &world);
  const v1::ControlRequest open = Text("open { problem { source: '' } }");
  const auto held = Text(fmt::format("step {{ state: {} sequence: 1 }}", FakeWorld::kHeldState));
  std::optional<RawCall> vanishing(client::Connection{server->address()});
  const std::string token = vanishing->Ask(open).open().session();
  vanishing->Send(held);
  world.gate.AwaitArrivals(1);
  vanishing.reset();

  RawCall other({server->address()});
  other.Ask(open);
  EXPECT_EQ(other.Ask(Text("step { state: 0 }")).step().control(0), 1);
  world.gate.Open();
  RawCall returning({server->address()});
  EXPECT_EQ(returning.Ask(Text("open { session: '" + token + "' }")).open().sequence(), 1);
  EXPECT_EQ(returning.Ask(held).step().control(0), 1);
}

TEST(Protocol, AHalfCloseEndsTheSession) {
  FakeWorld world;
  const auto server = StartServer(OnAFreePort(), &world);
  RawCall stream({server->address()});
  stream.Send(Text("open { problem { source: '' } }"), /*last=*/true);
  EXPECT_TRUE(Must(stream.Receive()).has_open());
  EXPECT_THAT(stream.Receive(), FailsWith("clean end"));
  const client::Client client = ConnectTo(server->address());
  EXPECT_TRUE(Eventually([&] {
    const auto sessions = Must(client.ListSessions());
    EXPECT_TRUE(sessions.empty() || sessions[0].attached) << "it must not wait for the grace time";
    return sessions.empty();
  }));
}

TEST(Protocol, AnIdleStreamIsToldThatItsSessionHasExpired) {
  FakeWorld world;
  server::ServerOptions options = OnAFreePort();
  options.limits.idle_timeout = 0.5;
  const auto server = StartServer(options, &world);
  RawCall stream({server->address()});
  stream.Ask(Text("open { problem { source: '' } }"));
  EXPECT_THAT(stream.Receive(), FailsWith("expired"));
}

TEST(Protocol, HealthTurnsToNotServingAtAStop) {
  using grpc::health::v1::HealthCheckRequest;
  using Health = grpc::health::v1::HealthCheckResponse;
  const auto server = StartServer();
  EXPECT_THAT(Unary<Health>({server->address()}, "/grpc.health.v1.Health/Check",
                            Text<HealthCheckRequest>("service: 'other'")),
              FailsWith("unknown service"));
  std::jthread stopper;
  RawCall watch({server->address()}, "/grpc.health.v1.Health/Watch");
  watch.Send(Text<HealthCheckRequest>("service: 'trmpc.v1.ControllerService'"), /*last=*/true);
  EXPECT_EQ(Must(watch.Receive<Health>()).status(), Health::SERVING);
  stopper = std::jthread([&] { server->Stop(); });
  EXPECT_EQ(Must(watch.Receive<Health>()).status(), Health::NOT_SERVING);
}

TEST(Protocol, ReflectionListsAndDescribesTheService) {
  const auto server = StartServer();
  const auto ask = [&](int field, const std::string& value) {
    google::protobuf::Empty request;
    request.GetReflection()->MutableUnknownFields(&request)->AddLengthDelimited(field, value);
    const std::string method = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo";
    return Must(Unary<google::protobuf::Empty>({server->address()}, method, request))
        .SerializeAsString();
  };
  constexpr int kFileContainingSymbol = 4;
  constexpr int kListServices = 7;
  EXPECT_THAT(ask(kListServices, ""),
              AllOf(HasSubstr("trmpc.v1.ControllerService"), HasSubstr("grpc.health.v1.Health")));
  EXPECT_THAT(ask(kFileContainingSymbol, "trmpc.v1.ControllerService"), HasSubstr("time_budget"));
  EXPECT_THAT(ask(kFileContainingSymbol, "trmpc.v1.ControllerService.Step"), HasSubstr("Recipe"));
  EXPECT_THAT(ask(kFileContainingSymbol, "trmpc.checkpoint.Body"), HasSubstr("no such file"));
}

TEST(Protocol, MetricsCountStepsErrorsAndCaches) {
  server::ServerOptions options = OnAFreePort();
  options.metrics_listen = "127.0.0.1:0";
  const auto server = StartServer(options);
  const client::Client client = ConnectTo(server->address());
  client::Session session = Must(client.Open(kCartpole, {.label = "secret-name"}));
  DriveBlind(session, 0, 3);
  EXPECT_FALSE(session.Step({}).ok());
  EXPECT_THAT(HttpGet(server->metrics_address(), "/metrics"),
              AllOf(HasSubstr("trmpc_steps_total{status=\"ok\"} 3\n"),
                    HasSubstr("trmpc_errors_total{code=\"INVALID_ARGUMENT\"} 1\n"),
                    HasSubstr("trmpc_queue_seconds_count 3\n"), HasSubstr("trmpc_sessions 1\n"),
                    HasSubstr("trmpc_cache_entries{cache=\"problems\"} 1\n"),
                    ::testing::Not(HasSubstr("secret-name"))));
}

TEST(Protocol, MetricsNameAStateThatDepartsFromItsModel) {
  server::ServerOptions options = OnAFreePort();
  options.metrics_listen = "127.0.0.1:0";
  const auto server = StartServer(options);
  client::Session session = Must(ConnectTo(server->address()).Open(kCartpole));
  int named = 0;
  for (int tick = 0; tick < 30; ++tick)  // The cart is stuck.
    named += Must(session.Step(std::vector{0.0, 1.0, 0.0, 0.0})).mismatch == "x";
  EXPECT_GT(named, 0);
  EXPECT_THAT(
      HttpGet(server->metrics_address(), "/metrics"),
      HasSubstr("trmpc_mismatched_steps_total{state=\"x\"} " + std::to_string(named) + "\n"));
}

TEST(Protocol, MetricsOnIpv6WorkOrSayWhyNot) {
  const auto server = server::Server::Start({.listen = Loopback(0), .metrics_listen = "[::1]:0"});
  if (server.ok()) {
    EXPECT_THAT((*server)->metrics_address(), HasSubstr("[::1]:"));
  } else {
    EXPECT_THAT(server.status().ToString(), ::testing::ContainsRegex("without IPv6|cannot listen"));
  }
}

TEST(Listening, ASecondServerOnTheSameAddressIsRefused) {
  const ScratchFolder folder;
  for (const std::string& address : {Loopback(0), "unix:" + folder.File("socket")}) {
    const auto first = StartServer({.listen = address});
    EXPECT_THAT(server::Server::Start({.listen = first->address()}), FailsWith("already in use"));
    Must(ConnectTo(first->address()).Health());
  }
}

TEST(Listening, NamesWhatIsWrongWithAnAddress) {
  const ScratchFolder folder;
  const auto start = [](const std::string& address) { return server::Server::Start({address}); };
  EXPECT_THAT(start("50051"), FailsWith("HOST:PORT"));
  EXPECT_THAT(start("127.0.0.1:70000"), FailsWith("HOST:PORT"));
  EXPECT_THAT(start("unix:" + folder.File("absent/socket")), FailsWith("folder"));
  EXPECT_THAT(start("unix:" + folder.Write("notes", "mine")), FailsWith("no socket"));
  EXPECT_EQ(FileText(folder.File("notes")), "mine");
}

}  // namespace
}  // namespace trmpc::testing
