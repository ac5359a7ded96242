#pragma once

#include <absl/status/statusor.h>

#include <map>
#include <string>
#include <string_view>

#include "server/options.h"
#include "server/transport/address.h"

namespace trmpc::server {

// Who may call, read from the files that `Security` names.
struct Access {
  // Also refuses an address that strangers could reach without proving who they are.
  static absl::StatusOr<Access> Load(const Security& security, const ListenAddress& address);

  // The tenant: the token's if tokens are in use, else the name in the client's certificate, else
  // "" for everyone. `authorization` is the header of that name.
  absl::StatusOr<std::string> Identify(std::string_view authorization,
                                       std::string_view certificate_name) const;

  // In PEM; empty when not in use.
  std::string certificate;
  std::string key;
  std::string client_ca;
  // By the token's hash, so that a look-up's timing tells nothing of a token.
  std::map<std::string, std::string> tenants;
};

}  // namespace trmpc::server
