#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

struct SessionsFlags {
  client::Connection connection;
  bool json = false;
};

void PrintSessionsAsJson(const std::vector<client::SessionInfo>& sessions) {
  auto list = nlohmann::ordered_json::array();
  for (const client::SessionInfo& session : sessions) {
    list.push_back({{"id", session.id},
                    {"label", session.label},
                    {"problem", session.problem},
                    {"attached", session.attached},
                    {"age_s", session.age},
                    {"idle_s", session.idle_time},
                    {"steps", session.steps},
                    {"missed_deadlines", session.missed_deadlines},
                    {"solve_us", session.solve_time * 1e6},
                    {"memory_bytes", session.memory_bytes}});
  }
  fmt::print("{}\n", list.dump(2));
}

void PrintSessionsAsTable(const std::vector<client::SessionInfo>& sessions) {
  constexpr auto kRow = "{:>6}  {:<16} {:<16} {:<6} {:>8} {:>8} {:>9} {:>6} {:>8} {:>8}\n";
  fmt::print(kRow, "id", "label", "problem", "stream", "age s", "idle s", "steps", "missed",
             "solve us", "KiB");
  for (const client::SessionInfo& session : sessions) {
    fmt::print(kRow, session.id, Printable(session.label), Printable(session.problem),
               session.attached ? "yes" : "no", std::lround(session.age),
               std::lround(session.idle_time), session.steps, session.missed_deadlines,
               std::lround(session.solve_time * 1e6), session.memory_bytes >> 10);
  }
}

}  // namespace

void AddSessionsCommand(CLI::App& app, int& exit_code) {
  CLI::App& command = *app.add_subcommand("sessions", "List your tenant's sessions on a server");
  const auto flags = std::make_shared<SessionsFlags>();
  command.add_flag("--json", flags->json, "Print JSON");
  AddConnectionFlags(command, flags->connection);
  OnRun(command, exit_code, [flags]() -> absl::Status {
    TRMPC_ASSIGN_OR_RETURN(const client::Client client, client::Client::Connect(flags->connection));
    TRMPC_ASSIGN_OR_RETURN(const auto sessions, client.ListSessions());
    flags->json ? PrintSessionsAsJson(sessions) : PrintSessionsAsTable(sessions);
    return absl::OkStatus();
  });
}

}  // namespace trmpc::cli
