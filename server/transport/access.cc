#include "server/transport/access.h"

#include <absl/strings/match.h>
#include <absl/strings/str_split.h>
#include <absl/strings/strip.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#include <cstring>
#include <fstream>
#include <memory>
#include <sstream>
#include <vector>

#include "core/base/spelling.h"
#include "core/base/status.h"
#include "server/crypto.h"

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

template <typename T, void Free(T*)>
std::unique_ptr<T, void (*)(T*)> ReadPem(const std::string& pem,
                                         T* (*read)(BIO*, T**, pem_password_cb*, void*)) {
  const std::unique_ptr<BIO, decltype(&BIO_free)> input(
      BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_free);
  char no_password[] = "";  // Or OpenSSL would ask for one on the terminal.
  return {read(input.get(), nullptr, nullptr, no_password), Free};
}

// gRPC would only say that it could not bind.
absl::Status CheckPem(const Access& access) {
  const auto certificate = ReadPem<X509, X509_free>(access.certificate, PEM_read_bio_X509);
  const auto key = ReadPem<EVP_PKEY, EVP_PKEY_free>(access.key, PEM_read_bio_PrivateKey);
  if (certificate == nullptr) return Invalid("--tls-cert holds no certificate in PEM");
  if (key == nullptr) return Invalid("--tls-key holds no unencrypted key in PEM");
  if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    return Invalid("--tls-key is not the key of --tls-cert");
  }
  if (!access.client_ca.empty() &&
      ReadPem<X509, X509_free>(access.client_ca, PEM_read_bio_X509) == nullptr) {
    return Invalid("--tls-client-ca holds no certificate in PEM");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Access> Access::Load(const Security& security, const ListenAddress& address) {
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
  Access access;
  TRMPC_ASSIGN_OR_RETURN(access.certificate,
                         ReadSecurityFile(security.certificate_file, "certificate"));
  TRMPC_ASSIGN_OR_RETURN(access.key, ReadSecurityFile(security.key_file, "key"));
  TRMPC_ASSIGN_OR_RETURN(access.client_ca, ReadSecurityFile(security.client_ca_file, "client CA"));
  if (tls) {
    const absl::Status status = CheckPem(access);
    ERR_clear_error();
    TRMPC_RETURN_IF_ERROR(status);
  }
  if (!security.token_file.empty()) {
    TRMPC_ASSIGN_OR_RETURN(const std::string text,
                           ReadSecurityFile(security.token_file, "token file"));
    TRMPC_ASSIGN_OR_RETURN(access.tenants, ParseTokens(text));
  }
  return access;
}

absl::StatusOr<std::string> Access::Identify(std::string_view authorization,
                                             std::string_view certificate_name) const {
  if (tenants.empty()) {
    if (client_ca.empty() || !certificate_name.empty()) return std::string(certificate_name);
    return absl::UnauthenticatedError("the client's certificate has no name to serve as tenant");
  }
  constexpr absl::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase({authorization.data(), authorization.size()}, kScheme)) {
    return absl::UnauthenticatedError("this server needs a token (authorization: Bearer TOKEN)");
  }
  const auto place = tenants.find(Sha256(authorization.substr(kScheme.size())));
  if (place == tenants.end())
    return absl::UnauthenticatedError("the server does not know this token");
  return place->second;
}

}  // namespace trmpc::server
