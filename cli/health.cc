#include "cli/command.h"
#include "core/base/status.h"

namespace trmpc::cli {

void AddHealthCommand(CLI::App& app, int& exit_code) {
  CLI::App& command = *app.add_subcommand("health", "Exit with 0 if a server is serving");
  const auto connection = std::make_shared<client::Connection>();
  connection->timeout = 3;
  AddConnectionFlags(command, *connection);
  OnRun(command, exit_code, [connection]() -> absl::Status {
    TRMPC_ASSIGN_OR_RETURN(const client::Client client, client::Client::Connect(*connection));
    TRMPC_RETURN_IF_ERROR(client.Health());
    fmt::print("SERVING\n");
    return absl::OkStatus();
  });
}

}  // namespace trmpc::cli
