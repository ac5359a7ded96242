#pragma once

#include <absl/status/statusor.h>

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "server/options.h"
#include "server/transport/address.h"
#include "server/transport/tls.h"

namespace trmpc::server {

// Who may call, by the files that `Security` names. Thread-safe.
class Access {
 public:
  // Also refuses an address that strangers could reach without proving who they are.
  static absl::StatusOr<std::unique_ptr<Access>> Load(const Security& security,
                                                      const ListenAddress& address);

  // Takes up files that have changed, once two calls in a row have found them the same: one may be
  // half written, or a certificate ahead of its key. A bad file is logged and changes nothing. From
  // one thread only.
  void Reload();

  // The tenant: the token's if tokens are in use, else the name in the client's certificate, else
  // "" for everyone. `authorization` is the header of that name.
  absl::StatusOr<std::string> Identify(std::string_view authorization,
                                       std::string_view certificate_name) const;

  TlsContext tls() const;  // Null without TLS
  // Rises with each new list of tokens.
  int token_version() const { return token_version_; }

 private:
  using Texts = std::vector<std::string>;
  // Files that only make sense together.
  struct Source {
    struct Part {
      std::string path;  // Empty if it is not in use; so is its text.
      const char* what;
    };
    absl::StatusOr<Texts> Read() const;

    const char* name;
    std::vector<Part> parts;
    absl::Status (Access::*use)(const Texts&);
    absl::StatusOr<Texts> seen = Texts();   // At the last look
    absl::StatusOr<Texts> tried = Texts();  // What was last put to use, or refused
  };

  Access() = default;
  absl::Status Add(Source source);
  absl::Status UseCertificates(const Texts& texts);
  absl::Status UseTokens(const Texts& texts);

  std::vector<Source> sources_;
  bool demands_certificates_ = false;
  std::atomic<int> token_version_ = 0;

  mutable std::mutex mutex_;
  TlsContext tls_;
  // By the token's hash, so that a look-up's timing tells nothing of a token.
  std::map<std::string, std::string> tenants_;
};

}  // namespace trmpc::server
