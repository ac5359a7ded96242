#include "cli/watch/page_server.h"

#include <civetweb.h>

#include "core/base/status.h"
#include "server/crypto.h"

namespace trmpc::cli {
namespace {

constexpr int64_t kLongestPost = 1 << 20;

std::string_view HeaderOf(const mg_connection* connection, const char* name) {
  const char* value = mg_get_header(connection, name);
  return value == nullptr ? "" : value;
}

// A site can point its own name at loopback, but cannot have the browser send another. The port is
// free, for SSH tunnels.
bool NamesLoopback(std::string_view host) {
  const std::string_view name = host.substr(0, host.rfind(':'));
  return name == "127.0.0.1" || name == "localhost";
}

int Send(mg_connection* connection, int code, const char* type, std::string_view body) {
  const std::string response = fmt::format(
      "HTTP/1.1 {} {}\r\nContent-Type: {}; charset=utf-8\r\nContent-Length: {}\r\n"
      "Cache-Control: no-store\r\nReferrer-Policy: same-origin\r\nX-Frame-Options: DENY\r\n"
      "X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n{}",
      code, mg_get_response_code_text(connection, code), type, body.size(), body);
  mg_write(connection, response.data(), response.size());
  return code;
}

}  // namespace

PageServer::PageServer(std::string secret, std::string page, Answerer answer)
    : root_("/" + std::move(secret) + "/"), page_(std::move(page)), answer_(std::move(answer)) {
  mg_init_library(0);
}

PageServer::~PageServer() {
  if (context_ != nullptr) mg_stop(context_);
  mg_exit_library();
}

absl::StatusOr<std::unique_ptr<PageServer>> PageServer::Start(int port, std::string page,
                                                              Answerer answer) {
  TRMPC_ASSIGN_OR_RETURN(std::string secret, server::NewSecret());
  std::unique_ptr<PageServer> self(
      new PageServer(std::move(secret), std::move(page), std::move(answer)));
  mg_callbacks callbacks = {};
  callbacks.begin_request = [](mg_connection* connection) {
    const void* server = mg_get_request_info(connection)->user_data;
    return static_cast<const PageServer*>(server)->Serve(connection);
  };
  callbacks.log_message = [](const mg_connection*, const char*) { return 1; };
  const std::string address = fmt::format("127.0.0.1:{}", port);
  const char* options[] = {"listening_ports",    address.c_str(), "num_threads", "16",
                           "request_timeout_ms", "5000",          nullptr};
  self->context_ = mg_start(&callbacks, self.get(), options);
  mg_server_port bound = {};
  if (self->context_ == nullptr || mg_get_server_ports(self->context_, 1, &bound) != 1) {
    return Invalid("cannot serve the page on {}; is that port taken, or reserved?", address);
  }
  self->url_ = fmt::format("http://127.0.0.1:{}{}", bound.port, self->root_);
  return self;
}

int PageServer::Serve(mg_connection* connection) const {
  const mg_request_info& request = *mg_get_request_info(connection);
  const std::string_view path = request.local_uri == nullptr ? "" : request.local_uri;
  const std::string_view method = request.request_method;
  const std::string_view host = HeaderOf(connection, "Host");
  const std::string_view origin = HeaderOf(connection, "Origin");
  const bool own_origin = origin == fmt::format("http://{}", host);
  // As hashes, so that the time taken tells nothing of the secret
  const bool knows_secret = server::Sha256(path.substr(0, root_.size())) == server::Sha256(root_);
  if (knows_secret && NamesLoopback(host)) {
    if (method == "GET" && path == root_ && (own_origin || origin.empty())) {
      return Send(connection, 200, "text/html", page_);
    }
    if (method == "POST" && own_origin) {
      return Send(connection, 200, "application/json",
                  AnswerPost(connection, path.substr(root_.size())));
    }
  }
  return Send(connection, 403, "text/plain", "Open the whole address that trmpc has printed.\n");
}

std::string PageServer::AnswerPost(mg_connection* connection, std::string_view name) const {
  const auto refusal = [](std::string message) {
    return Dump({{"error", std::move(message)}}, -1);
  };
  const int64_t length = mg_get_request_info(connection)->content_length;
  if (length < 0 || length > kLongestPost)
    return refusal("the request is too long, or has no length");
  std::string body(length, 0);
  if (mg_read(connection, body.data(), length) != length) return refusal("the request is cut off");
  try {
    const absl::StatusOr<Json> answer = answer_(name, Json::parse(body));
    return answer.ok() ? Dump(*answer, -1) : refusal(std::string(answer.status().message()));
  } catch (const std::exception& error) {
    return refusal(error.what());
  }
}

}  // namespace trmpc::cli
