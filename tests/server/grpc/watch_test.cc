#include <bit>
#include <future>

#include "cli/problem_flags.h"
#include "core/controller/plant.h"
#include "server/calls/methods.h"
#include "server/wire/checkpoint.h"
#include "server/wire/watch.pb.h"
#include "tests/clients/cpp/relay.h"
#include "tests/server/grpc/raw_call.h"
#include "tests/server/support/fake_stream.h"
#include "tests/server/support/scratch_folder.h"

namespace trmpc::testing {
namespace {

// Its second term tells a reply's reader which goal the server holds.
constexpr char kTunable[] = R"(
dt 0.05
horizon 10
state x
param limit = 1
control u in [-limit, limit]
param goal = 0
der x = u
cost error = (x - goal)^2
terminal goal_seen = goal
)";

server::ServerOptions Allowing(server::Security security) {
  server::ServerOptions options = OnAFreePort();
  options.security = std::move(security);
  return options;
}

// What `trmpc watch` does, for the session with id 1.
class Operator {
 public:
  explicit Operator(const std::string& address, const std::string& token = "")
      : channel_(Must(client::Channel::Create({.token = token, .spin_time = 0}, address))) {
    key.set_server_id(ListFleet().value_or(watch::Fleet()).server_id());
    key.set_id(1);
  }

  absl::StatusOr<watch::Fleet> ListFleet() const {
    return Call<watch::Fleet>("ListFleet", watch::FleetRequest());
  }
  watch::LookRequest LookRequest(uint64_t version = 0) const {
    watch::LookRequest look;
    *look.mutable_session() = key;
    look.set_version(version);
    return look;
  }
  absl::StatusOr<watch::Frame> Look(uint64_t version = 0) const {
    return Call<watch::Frame>("Look", LookRequest(version));
  }
  absl::Status Tune(const std::string& changes) const {
    auto tune = Text<watch::TuneRequest>(changes);
    *tune.mutable_session() = key;
    return Call<v1::UpdateResponse>("Tune", tune).status();
  }
  absl::Status SetGoal(double goal) const {
    return Tune(fmt::format("params {{ key: 'goal' value {{ values: {} }} }}", goal));
  }

  // Calls `step` until `count` frames with a step and a rollout have come.
  std::vector<watch::Frame> WatchWhile(size_t count, const std::function<void()>& step) const {
    auto frames = std::async(std::launch::async, [&] {
      std::vector<watch::Frame> seen;
      Eventually([&] {
        if (watch::Frame frame = Must(Look()); frame.rollouts_size() > 1) seen.push_back(frame);
        return seen.size() == count;
      });
      return seen;
    });
    while (frames.wait_for(std::chrono::milliseconds(1)) != std::future_status::ready) step();
    return frames.get();
  }

  watch::SessionKey key;

 private:
  template <typename Response>
  absl::StatusOr<Response> Call(const std::string& method,
                                const google::protobuf::Message& request) const {
    Response response;
    TRMPC_RETURN_IF_ERROR(client::CallOne(channel_, "/trmpc.watch.WatchService/" + method, request,
                                          response, kPatience.count()));
    return response;
  }

  std::shared_ptr<client::Channel> channel_;
};

client::Session OpenTunable(const std::string& address, const client::Options& options = {}) {
  return Must(ConnectTo(address).Open(client::Problem::FromText(kTunable),
                                      {.options = options, .silence_limit = 1000}));
}

double GoalSeenBy(client::Session& session, client::Values values = {}) {
  const double x = 0;
  return Must(session.Step({&x, 1}, {.values = std::move(values), .want_terms = true})).terms[1];
}

TEST(Watching, NeedsTheOperatorsFlagAndSoDoesTuning) {
  const auto closed = StartServer(), watched = StartServer(Allowing({.allow_watch = true}));
  client::Session hidden = OpenTunable(closed->address()), seen = OpenTunable(watched->address());
  const Operator outsider(closed->address()), watcher(watched->address());
  EXPECT_THAT(outsider.ListFleet(), FailsWith("--allow-watch"));
  EXPECT_THAT(outsider.Look(), FailsWith("--allow-watch"));
  EXPECT_THAT(outsider.SetGoal(1), FailsWith("--allow-tune"));
  EXPECT_FALSE(Must(watcher.ListFleet()).tunable());
  EXPECT_EQ(Must(watcher.Look()).problem().file_contents(), kTunable);
  EXPECT_THAT(watcher.SetGoal(1), FailsWith("--allow-tune"));
  EXPECT_EQ(GoalSeenBy(hidden), 0);
  EXPECT_EQ(GoalSeenBy(seen), 0);
}

TEST(Watching, NeverCrossesTenantsOrRunsOfAServer) {
  const ScratchFolder folder;
  const std::string red = "0123456789abcdef", blue = "fedcba9876543210";
  const auto server = StartServer(Allowing(
      {.token_file = folder.Write("tokens", "red " + red + "\nblue " + blue), .allow_tune = true}));
  client::Session session = Must(Must(client::Client::Connect({server->address(), red}))
                                     .Open(client::Problem::FromText(kTunable)));
  Operator own(server->address(), red), other(server->address(), blue), nobody(server->address());
  nobody.key = own.key;
  EXPECT_EQ(Must(own.ListFleet()).list().sessions_size(), 1);
  EXPECT_EQ(Must(other.ListFleet()).list().sessions_size(), 0);
  EXPECT_EQ(other.Look().status().code(), kNotFound);
  EXPECT_EQ(other.SetGoal(1).code(), kNotFound);
  EXPECT_TRUE(absl::IsUnauthenticated(nobody.Look().status()));
  EXPECT_TRUE(absl::IsUnauthenticated(nobody.SetGoal(1)));
  Must(own.SetGoal(2));
  own.key.set_server_id("an earlier run");
  EXPECT_EQ(own.SetGoal(3).code(), kNotFound);
  EXPECT_EQ(GoalSeenBy(session), 2);
}

// These have feedback in their samples, a path and a map, many chunks, and an estimator.
TEST(Watching, ChangesNoBitAndShowsWhatTheRobotCouldHaveAskedFor) {
  for (const auto& [name, more] : std::vector<std::pair<std::string, std::string>>{
           {"cartpole", ""},
           {"rover", ""},
           {"racer", "option preset = paper\noption sampler = random\noption samples = 640"},
           {"cartpole", "estimate pole_mass in [0.05, 0.5]\noption draws = 4"}}) {
    SCOPED_TRACE(name + " " + more);
    const auto server = StartServer(Allowing({.allow_watch = true}));
    const ProblemSource source{name, Must(cli::FindProblem(name)).text + more};
    const auto problem = Must(CheckedProblem::Create(source));
    const auto plant = Must(Plant::Create(problem, 0, 0));
    const auto open = [&] {
      return Must(ConnectTo(server->address()).Open(cli::ToClient(source)));
    };
    client::Session watched = open(), twin = open();
    std::map<double, client::Reply> replies;
    const std::vector<watch::Frame> frames = Operator(server->address()).WatchWhile(12, [&] {
      const client::Values news = cli::ToClient(plant->TakeValues());
      const client::Reply reply = Must(watched.Step(plant->state(), {.values = news}));
      const client::Reply& full = replies[reply.time] =
          Must(twin.Step(plant->state(), {.values = news, .want_plan = true, .want_terms = true}));
      EXPECT_EQ(reply.plan.controls, full.plan.controls);
      EXPECT_EQ(std::bit_cast<uint64_t>(reply.cost), std::bit_cast<uint64_t>(full.cost));
      EXPECT_TRUE(reply.plan.states.empty() && reply.terms.empty());
      Must(plant->Apply(reply.control));
    });
    const auto memory = [](client::Session& session) {
      return Must(server::DecodeCheckpoint(Must(session.Save()))).snapshot.memory;
    };
    EXPECT_EQ(memory(watched), memory(twin));
    EXPECT_EQ(frames.size(), 12);
    for (const watch::Frame& frame : frames) {
      using ::testing::ElementsAreArray;
      const client::Reply& full = replies.at(frame.step().time());
      EXPECT_THAT(frame.step().terms(), ElementsAreArray(full.terms));
      EXPECT_THAT(frame.step().plan().controls(), ElementsAreArray(full.plan.controls));
      EXPECT_THAT(frame.step().plan().states(), ElementsAreArray(full.plan.states));
    }
  }
}

// Without the feedback that the solver gave them, these would fall: x grows by e^10 in a horizon.
TEST(Watching, RolloutsAreThoseThatTheSolverMade) {
  const auto server = StartServer(Allowing({.allow_watch = true}));
  client::Session session = Must(
      ConnectTo(server->address())
          .Open(client::Problem::FromText("dt 0.05\nhorizon 40\nstate x\ncontrol u in [-50, 50]\n"
                                          "der x = 5 * x + u\ncost off = x^2 + 0.01 * u^2"),
                {{{"sigma", 0.1}}}));
  const auto step = [&, x = 0.1] { Must(session.Step({&x, 1})); };
  for (int i = 0; i < 5; ++i) step();
  const watch::Frame frame = Operator(server->address()).WatchWhile(1, step).at(0);
  for (const v1::Array& rollout : frame.rollouts()) {
    ASSERT_EQ(rollout.values_size(), 41);
    EXPECT_EQ(rollout.values(0), 0.1);
    EXPECT_LT(std::abs(rollout.values(40)), 0.1);
  }
  EXPECT_NE(frame.rollouts(0).values(5), frame.rollouts(1).values(5));
}

TEST(Watching, AMapComesThinnedWithItsWallsAndOnlyWhenItHasChanged) {
  const auto server = StartServer(Allowing({.allow_watch = true}));
  client::Values values;
  values.SetMap("costmap", {.cell_size = 0.5, .columns = 2048, .rows = 2048},
                std::vector<uint8_t>(size_t{2048} * 2048));
  client::Session session = Must(
      ConnectTo(server->address()).Open(client::Problem::Builtin("rover"), {.values = values}));
  const Operator watcher(server->address());
  const uint64_t version = Must(watcher.Look()).version();
  EXPECT_TRUE(Must(watcher.Look(version)).values().maps().empty());

  values = {};
  values.PatchMap("costmap", {.column = 9, .row = 7, .columns = 1, .rows = 1},
                  std::vector<uint8_t>{254});
  Must(session.Update(values));
  const v1::Grid map = Must(watcher.Look(version)).values().maps().at("costmap");
  EXPECT_EQ(map.cell_size(), 2);
  std::string cells(size_t{512} * 512, 0);
  cells[512 + 2] = '\xfe';
  EXPECT_TRUE(map.cells().uint8s() == cells);
}

// A call whose client reads nothing: its write never ends.
struct StuckLink : server::Link {
  void Read() override {}
  void Write(const google::protobuf::Message&) override { ++writes; }
  void Finish(const absl::Status& status) override { refused = !status.ok(); }

  std::atomic<int> writes = 0;
  std::atomic<bool> refused = false;
};

TEST(Watching, OneThatStopsReadingHoldsUpNobodyAndHoldsLittle) {
  server::Service service(Allowing({.allow_watch = true}), Must(Engine::Create()));
  FakeStream robot(service, "red");
  ASSERT_TRUE(robot.Ask(Text("open { problem { builtin: 'cartpole' } }")).has_open());
  watch::Fleet fleet;
  service.ListFleet("red", fleet);
  const std::string look =
      Text<watch::LookRequest>("session { id: 1 server_id: '" + fleet.server_id() + "' }")
          .SerializeAsString();
  std::vector<std::shared_ptr<server::Handler>> calls;
  const auto begin_look = [&] {
    auto link = std::make_shared<StuckLink>();
    calls.push_back(server::MakeHandler(*server::FindMethod("/trmpc.watch.WatchService/Look"),
                                        service, link, "red"));
    calls.back()->OnMessage(look, server::Clock::now());
    return link;
  };
  std::vector<std::shared_ptr<StuckLink>> links(32);
  std::ranges::generate(links, begin_look);
  EXPECT_TRUE(begin_look()->refused);
  EXPECT_TRUE(service.AdmitWatcher("blue").ok());

  for (int i = 0; i < 200; ++i)
    ASSERT_TRUE(robot.Ask(Text("step { state: [0, 0, 3, 0] }")).has_step());
  ASSERT_TRUE(Eventually([&] { return links.back()->writes > 0; }));
  for (const auto& link : links) EXPECT_EQ(link->writes, 1);
  calls.clear();
  EXPECT_TRUE(Eventually([&] { return service.AdmitWatcher("red").ok(); }));
}

TEST(Watching, KeepsNeitherASessionNorItsServerAlive) {
  server::ServerOptions options = Allowing({.allow_watch = true});
  options.limits.idle_timeout = 1;
  const auto server = StartServer(options);
  const client::Session silent = OpenTunable(server->address());
  Operator watcher(server->address());
  EXPECT_TRUE(Eventually([&] { return watcher.Look().status().code() == kNotFound; }));

  const client::Session next = OpenTunable(server->address());
  watcher.key.set_id(2);
  const std::jthread stopper([&] { server->Stop(); });
  EXPECT_TRUE(Eventually([&] { return absl::IsUnavailable(watcher.Look().status()); }));
}

class TuningTest : public ::testing::Test {
 protected:
  // The session is lost, as with kill -9, and the robot finds a server that knows nothing.
  double GoalAfterACrash() {
    relay_.Switch(spare_->address());
    const double goal = GoalSeenBy(session_);
    EXPECT_EQ(session_.reconnects().reopened, 1);
    return goal;
  }

  std::unique_ptr<server::Server> server_ = StartServer(Allowing({.allow_tune = true}));
  std::unique_ptr<server::Server> spare_ = StartServer();
  Relay relay_{server_->address()};
  client::Session session_ = OpenTunable(relay_.address(), {{"epsilon", 1.0}});
  Operator operator_{server_->address()};
};

TEST_F(TuningTest, ParamsAndOptionsSurviveACrash) {
  Must(operator_.SetGoal(2));
  Must(operator_.Tune("options { update: 'mppi' samples: 40 }"));  // `epsilon` no longer applies.
  EXPECT_EQ(GoalSeenBy(session_), 2);
  EXPECT_EQ(session_.options().at("samples"), "40");
  EXPECT_EQ(GoalAfterACrash(), 2);
  EXPECT_EQ(session_.options().at("update"), "mppi");
  EXPECT_EQ(session_.options().at("samples"), "40");
}

TEST_F(TuningTest, TheRobotsOwnLaterValueWins) {
  Must(operator_.SetGoal(2));
  client::Values own;
  own.SetParam("goal", 3);
  EXPECT_EQ(GoalSeenBy(session_, own), 3);
  EXPECT_EQ(GoalAfterACrash(), 3);
}

TEST_F(TuningTest, ARobotThatMissedTheNewsHearsThemAgain) {
  GoalSeenBy(session_);
  Must(operator_.SetGoal(2));
  relay_.MuteServer();
  const double x = 0;
  EXPECT_FALSE(session_.Step({&x, 1}, {.timeout = 0.05}).ok());
  ASSERT_TRUE(
      Eventually([&] { return Must(operator_.ListFleet()).list().sessions(0).steps() == 2; }));
  relay_.Switch(server_->address());
  EXPECT_EQ(GoalSeenBy(session_), 2);
  EXPECT_EQ(GoalAfterACrash(), 2);
}

TEST_F(TuningTest, TheNewsTravelWithAHandover) {
  const auto heir = StartServer();
  Must(operator_.SetGoal(2));
  relay_.Balance({heir->address()});
  server_->Stop();
  EXPECT_EQ(GoalSeenBy(session_), 2);
  EXPECT_EQ(session_.reconnects().handed_over, 1);
  EXPECT_EQ(GoalAfterACrash(), 2);
}

TEST_F(TuningTest, ABadValueIsRefusedAndChangesNothing) {
  const std::string goal = "params { key: 'goal' value { values: 2 } } ";
  EXPECT_THAT(operator_.Tune(goal + "params { key: 'limit' value { values: -1 } }"),
              FailsWith("bound"));
  EXPECT_THAT(operator_.Tune(goal + "params { key: 'gaol' value { values: 1 } }"),
              FailsWith("gaol"));
  EXPECT_THAT(operator_.Tune(goal + "options { samples: 0 }"), FailsWith("samples"));
  EXPECT_THAT(operator_.SetGoal(NAN), FailsWith("finite"));
  EXPECT_EQ(GoalSeenBy(session_), 0);
  Must(operator_.SetGoal(1));
  EXPECT_EQ(GoalSeenBy(session_), 1);
}

}  // namespace
}  // namespace trmpc::testing
