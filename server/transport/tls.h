#pragma once

#include <absl/status/statusor.h>
#include <openssl/ssl.h>

#include <memory>
#include <string>
#include <string_view>

namespace trmpc::server {

using TlsContext = std::shared_ptr<SSL_CTX>;

// From PEM texts. With `client_ca`, it demands client certificates that this authority has signed.
absl::StatusOr<TlsContext> MakeTlsContext(const std::string& certificate, const std::string& key,
                                          const std::string& client_ca);

// The kind of the server's key if gRPC's Python package cannot verify it; else empty.
std::string_view KeyUnfitForPython(const TlsContext& context);

// The server's side of one TLS connection, as a filter of bytes. One thread at a time.
class TlsFilter {
 public:
  explicit TlsFilter(const TlsContext& context);

  // Appends what the client has said to `plain`, and the handshake's answers to `to_send`.
  absl::Status Decrypt(std::string_view received, std::string& plain, std::string& to_send);
  // Only once `established`.
  absl::Status Encrypt(std::string_view plain, std::string& to_send);

  bool established() const { return SSL_is_init_finished(ssl_.get()) == 1; }

  // The common name in the client's certificate, else its first alternative name, else empty.
  std::string ClientName() const;

 private:
  void TakeOutput(std::string& to_send);

  std::unique_ptr<SSL, decltype(&SSL_free)> ssl_;
};

}  // namespace trmpc::server
