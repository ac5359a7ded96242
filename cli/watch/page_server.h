#pragma once

#include <absl/status/statusor.h>

#include <functional>
#include <memory>
#include <string>

#include "cli/simulation/json.h"

struct mg_connection;
struct mg_context;

namespace trmpc::cli {

// Serves one page on loopback, and answers the JSON that it posts. Other users and other sites can
// reach the port too, so a request needs the secret in the page's address, and the page's origin.
class PageServer {
 public:
  // Runs on many threads at once. `name` is the last part of the request's address.
  using Answerer = std::function<absl::StatusOr<Json>(std::string_view name, const Json& request)>;

  // Port 0 picks a free one.
  static absl::StatusOr<std::unique_ptr<PageServer>> Start(int port, std::string page,
                                                           Answerer answer);
  ~PageServer();

  const std::string& url() const { return url_; }

 private:
  PageServer(std::string secret, std::string page, Answerer answer);

  int Serve(mg_connection* connection) const;
  std::string AnswerPost(mg_connection* connection, std::string_view name) const;

  const std::string root_;  // "/SECRET/"
  const std::string page_;
  const Answerer answer_;
  std::string url_;
  mg_context* context_ = nullptr;
};

}  // namespace trmpc::cli
