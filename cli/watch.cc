#include <unistd.h>

#include "cli/command.h"
#include "cli/watch/live_page.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

struct WatchFlags {
  client::Connection connection;
  int page_port = 0;
};

}  // namespace

void AddWatchCommand(CLI::App& app, int& exit_code) {
  CLI::App& command =
      *app.add_subcommand("watch", "Serve a page that shows and tunes a server's sessions, live");
  const auto flags = std::make_shared<WatchFlags>();
  AddPagePortFlag(command, flags->page_port);
  AddConnectionFlags(command, flags->connection);
  OnRun(command, exit_code, [flags]() -> absl::Status {
    TRMPC_ASSIGN_OR_RETURN(const auto page, ServeLivePage(flags->connection, flags->page_port));
    while (true) pause();
  });
}

}  // namespace trmpc::cli
