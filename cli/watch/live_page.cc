#include "cli/watch/live_page.h"

#include <fmt/format.h>

#include <future>

#include "cli/pages/page.h"
#include "cli/watch/session_view.h"
#include "clients/cpp/stream.h"
#include "core/base/lru_cache.h"
#include "core/base/spelling.h"
#include "core/base/status.h"
#include "proto/option_text.h"

namespace trmpc::cli {
namespace {

constexpr double kSecondsToList = 2;
constexpr double kSecondsToLook = 5;
constexpr int kKeptViews = 8;

// Passes the page's requests on to the servers. Thread-safe.
class Gateway {
 public:
  Gateway(std::vector<std::shared_ptr<client::Channel>> channels, double timeout)
      : channels_(std::move(channels)), timeout_(timeout) {}

  absl::StatusOr<Json> Answer(std::string_view name, const Json& request) {
    if (name == "fleet") return ListFleet(std::min(timeout_, kSecondsToList));
    if (name == "look") return Look(request);
    if (name == "tune") return Tune(request);
    return Invalid("unknown request {}", Quote(name));
  }

  // An error only if no server has answered.
  absl::StatusOr<Json> ListFleet(double timeout) const {
    std::vector<watch::Fleet> fleets(channels_.size());
    std::vector<std::future<absl::Status>> calls;  // At once, so that a hung server hides no other
    for (size_t i = 0; i < channels_.size(); ++i) {
      calls.push_back(std::async(std::launch::async, [&, i] {
        return Call(i, "ListFleet", watch::FleetRequest(), fleets[i], timeout);
      }));
    }
    Json sessions = Json::array();
    std::vector<std::string> troubles;
    for (size_t i = 0; i < channels_.size(); ++i) {
      if (const absl::Status status = calls[i].get(); !status.ok()) {
        troubles.emplace_back(status.message());
      }
      for (const v1::SessionInfo& info : fleets[i].list().sessions()) {
        sessions.push_back(
            {{"key", {{"channel", i}, {"server", fleets[i].server_id()}, {"id", info.id()}}},
             {"address", channels_[i]->address()},
             {"tunable", fleets[i].tunable()},
             {"label", info.label()},
             {"problem", info.problem()},
             {"attached", info.attached()},
             {"age", info.age()},
             {"idle_time", info.idle_time()},
             {"steps", info.steps()},
             {"missed_deadlines", info.missed_deadlines()},
             {"solve_us", info.solve_time() * 1e6}});
      }
    }
    const std::string trouble = fmt::format("{}", fmt::join(troubles, "\n"));
    if (troubles.size() == channels_.size()) return absl::UnavailableError(trouble);
    return Json{{"sessions", std::move(sessions)}, {"trouble", trouble}};
  }

 private:
  absl::Status Call(size_t channel, const std::string& method,
                    const google::protobuf::Message& request, google::protobuf::Message& response,
                    double timeout) const {
    return client::CallOne(channels_.at(channel), "/trmpc.watch.WatchService/" + method, request,
                           response, timeout);
  }

  // Returns the session's channel.
  static size_t ReadKey(const Json& key, watch::SessionKey& session) {
    session.set_server_id(key.at("server").get<std::string>());
    session.set_id(key.at("id").get<uint64_t>());
    return key.at("channel").get<size_t>();
  }

  absl::StatusOr<Json> Look(const Json& request) {
    watch::LookRequest look;
    const size_t channel = ReadKey(request.at("key"), *look.mutable_session());
    const std::string key = look.session().SerializeAsString();
    const auto version = request.at("version").get<uint64_t>();
    auto view = views_.Get(key, [] { return absl::NotFoundError("not seen yet"); });
    if (view.ok()) look.set_version(version);

    watch::Frame frame;
    TRMPC_RETURN_IF_ERROR(Call(channel, "Look", look, frame, kSecondsToLook));
    if (!view.ok()) view = views_.Get(key, [&] { return SessionView::Create(frame.problem()); });
    TRMPC_RETURN_IF_ERROR(view.status());
    TRMPC_ASSIGN_OR_RETURN(Json described, (*view)->DescribeFrame(std::move(frame)));
    if (version == 0) described["problem"] = (*view)->DescribeProblem();
    return described;
  }

  absl::StatusOr<Json> Tune(const Json& request) const {
    watch::TuneRequest tune;
    const size_t channel = ReadKey(request.at("key"), *tune.mutable_session());
    for (const auto& [name, values] : request.at("params").items()) {
      for (const Json& value : values)
        (*tune.mutable_params())[name].add_values(value.get<double>());
    }
    for (const auto& [name, text] : request.at("options").items()) {
      TRMPC_RETURN_IF_ERROR(
          wire::OptionFromText(name, text.get<std::string>(), *tune.mutable_options()));
    }
    v1::UpdateResponse response;
    TRMPC_RETURN_IF_ERROR(Call(channel, "Tune", tune, response, timeout_));
    return Json::object();
  }

  const std::vector<std::shared_ptr<client::Channel>> channels_;
  const double timeout_;
  LruCache<std::string, SessionView> views_{kKeptViews,
                                            [](const SessionView&) { return int64_t{1}; }};
};

}  // namespace

absl::StatusOr<std::unique_ptr<PageServer>> ServeLivePage(const client::Connection& connection,
                                                          int port) {
  client::Connection sleeping = connection;
  sleeping.spin_time = 0;
  TRMPC_ASSIGN_OR_RETURN(auto channels, client::Channel::CreateAll(sleeping));
  const auto gateway = std::make_shared<Gateway>(std::move(channels), connection.timeout);
  TRMPC_RETURN_IF_ERROR(gateway->ListFleet(connection.timeout).status());

  std::string page =
      MakePage({"plane.js", "solids.js", "camera.js", "ground.js", "mechanism_view.js", "motion.js",
                "time_chart.js", "sections.js", "fleet.js", "tuner.js", "live_views.js", "live.js"},
               Json::object());
  TRMPC_ASSIGN_OR_RETURN(
      auto server,
      PageServer::Start(port, std::move(page), std::bind_front(&Gateway::Answer, gateway)));
  fmt::print("watch at {}\n", server->url());
  std::fflush(stdout);
  return server;
}

}  // namespace trmpc::cli
