#include "server/transport/access.h"

#include <absl/strings/match.h>
#include <absl/strings/str_split.h>
#include <absl/strings/strip.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "core/base/spelling.h"
#include "core/base/status.h"
#include "server/crypto.h"
#include "server/telemetry/log.h"

namespace trmpc::server {
namespace {

constexpr size_t kShortestToken = 16;

// An empty path gives empty text.
absl::StatusOr<std::string> ReadSecurityFile(const std::string& path, std::string_view what) {
  if (path.empty()) return "";
  const std::ifstream file(path, std::ios::binary);
  if (!file) return Invalid("cannot read the {} {}: {}", what, Quote(path), std::strerror(errno));
  std::ostringstream text;
  if (!(text << file.rdbuf())) return Invalid("the {} {} is empty", what, Quote(path));
  return text.str();
}

absl::StatusOr<std::map<std::string, std::string>> ParseTokens(absl::string_view text) {
  absl::ConsumePrefix(&text, "\xEF\xBB\xBF");
  std::map<std::string, std::string> tenants;
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    const std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.empty() || words[0].starts_with('#')) continue;
    if (words.size() != 2 || words[1].size() < kShortestToken) {
      return Invalid("line {} of the token file must be a tenant and a token of {} or more letters",
                     number, kShortestToken);
    }
    if (!tenants.emplace(Sha256(words[1]), words[0]).second) {
      return Invalid("line {} of the token file repeats a token", number);
    }
  }
  if (tenants.empty()) return Invalid("the token file holds no token");
  return tenants;
}

}  // namespace

absl::StatusOr<Access::Texts> Access::Source::Read() const {
  Texts texts;
  for (const Part& part : parts) {
    TRMPC_ASSIGN_OR_RETURN(texts.emplace_back(), ReadSecurityFile(part.path, part.what));
  }
  return texts;
}

absl::StatusOr<std::unique_ptr<Access>> Access::Load(const Security& security,
                                                     const ListenAddress& address) {
  const bool tls = !security.certificate_file.empty();
  if (tls == security.key_file.empty() || (!tls && !security.client_ca_file.empty())) {
    return Invalid("TLS needs both --tls-cert and --tls-key");
  }
  const bool authenticated = !security.client_ca_file.empty() || !security.token_file.empty();
  if (!address.local && !(tls && authenticated) && !security.insecure) {
    return Invalid(
        "{} can be reached from other machines; use --tls-cert and --tls-key with --token-file or "
        "--tls-client-ca, or allow it with --insecure",
        address.text);
  }
  std::unique_ptr<Access> access(new Access);
  access->demands_certificates_ = !security.client_ca_file.empty();
  if (tls) {
    TRMPC_RETURN_IF_ERROR(access->Add({"certificates",
                                       {{security.certificate_file, "certificate"},
                                        {security.key_file, "key"},
                                        {security.client_ca_file, "client CA"}},
                                       &Access::UseCertificates}));
  }
  if (!security.token_file.empty()) {
    TRMPC_RETURN_IF_ERROR(
        access->Add({"tokens", {{security.token_file, "token file"}}, &Access::UseTokens}));
  }
  return access;
}

absl::Status Access::Add(Source source) {
  source.tried = source.seen = source.Read();
  TRMPC_RETURN_IF_ERROR(source.seen.status());
  TRMPC_RETURN_IF_ERROR((this->*source.use)(*source.seen));
  // A pipe can be read only once.
  const bool rereadable = std::ranges::all_of(source.parts, [](const Source::Part& part) {
    std::error_code ignored;
    return part.path.empty() || std::filesystem::is_regular_file(part.path, ignored);
  });
  if (rereadable) sources_.push_back(std::move(source));
  return absl::OkStatus();
}

void Access::Reload() {
  for (Source& source : sources_) {
    const absl::StatusOr<Texts> before = std::exchange(source.seen, source.Read());
    if (source.seen != before || source.seen == source.tried) continue;
    source.tried = source.seen;
    const absl::Status status =
        source.seen.ok() ? (this->*source.use)(*source.seen) : source.seen.status();
    if (status.ok()) {
      Log(LogLevel::kInfo, "reloaded", {{"files", source.name}});
    } else {
      Log(LogLevel::kError, "reload_failed",
          {{"files", source.name}, {"error", std::string(status.message())}});
    }
  }
}

absl::Status Access::UseCertificates(const Texts& texts) {
  TRMPC_ASSIGN_OR_RETURN(TlsContext context, MakeTlsContext(texts[0], texts[1], texts[2]));
  if (const std::string_view kind = KeyUnfitForPython(context); !kind.empty()) {
    Log(LogLevel::kWarning, "unusual_key",
        {{"message",
          fmt::format("Python clients cannot verify {} keys; use P-256, P-384 or RSA", kind)}});
  }
  std::lock_guard lock(mutex_);
  tls_ = std::move(context);
  return absl::OkStatus();
}

absl::Status Access::UseTokens(const Texts& texts) {
  TRMPC_ASSIGN_OR_RETURN(auto tenants, ParseTokens(texts[0]));
  std::lock_guard lock(mutex_);
  tenants_.swap(tenants);
  ++token_version_;
  return absl::OkStatus();
}

TlsContext Access::tls() const {
  std::lock_guard lock(mutex_);
  return tls_;
}

absl::StatusOr<std::string> Access::Identify(std::string_view authorization,
                                             std::string_view certificate_name) const {
  std::lock_guard lock(mutex_);
  if (tenants_.empty()) {
    if (!demands_certificates_ || !certificate_name.empty()) return std::string(certificate_name);
    return absl::UnauthenticatedError("the client's certificate has no name to serve as tenant");
  }
  constexpr absl::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase({authorization.data(), authorization.size()}, kScheme)) {
    return absl::UnauthenticatedError("this server needs a token (authorization: Bearer TOKEN)");
  }
  const auto place = tenants_.find(Sha256(authorization.substr(kScheme.size())));
  if (place == tenants_.end())
    return absl::UnauthenticatedError("the server does not know this token");
  return place->second;
}

}  // namespace trmpc::server
