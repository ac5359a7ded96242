#include "server/transport/tls.h"

#include <absl/cleanup/cleanup.h>
#include <arpa/inet.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <vector>

#include "core/base/status.h"

namespace trmpc::server {
namespace {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

std::string TakeOpenSslError() {
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  return reason == nullptr ? "no reason given" : reason;
}

Owned<BIO> Reader(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_vfree};
}

absl::StatusOr<std::vector<Owned<X509>>> ReadCertificates(const std::string& pem,
                                                          std::string_view flag) {
  const Owned<BIO> input = Reader(pem);
  std::vector<Owned<X509>> all;
  while (X509* next = PEM_read_bio_X509_AUX(input.get(), nullptr, nullptr, nullptr)) {
    all.emplace_back(next, X509_free);
  }
  const bool at_end = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
  ERR_clear_error();
  if (!at_end) return Invalid("certificate {} in {} is damaged", all.size() + 1, flag);
  if (all.empty()) return Invalid("{} holds no certificate in PEM", flag);
  return all;
}

absl::Status UseIdentity(SSL_CTX* context, const std::string& certificate, const std::string& pem) {
  TRMPC_ASSIGN_OR_RETURN(const auto chain, ReadCertificates(certificate, "--tls-cert"));
  char no_password[] = "";  // Or OpenSSL would ask for one on the terminal.
  const Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(Reader(pem).get(), nullptr, nullptr, no_password), EVP_PKEY_free);
  if (key == nullptr) return Invalid("--tls-key holds no unencrypted key in PEM");
  if (X509_check_private_key(chain[0].get(), key.get()) != 1) {
    return Invalid("--tls-key is not the key of --tls-cert");
  }
  bool taken = SSL_CTX_use_certificate(context, chain[0].get()) == 1 &&
               SSL_CTX_use_PrivateKey(context, key.get()) == 1;
  for (size_t i = 1; i < chain.size() && taken; ++i) {
    taken = SSL_CTX_add1_chain_cert(context, chain[i].get()) == 1;
  }
  return taken ? absl::OkStatus() : Invalid("cannot use --tls-cert: {}", TakeOpenSslError());
}

absl::Status DemandClientCertificates(SSL_CTX* context, const std::string& pem) {
  TRMPC_ASSIGN_OR_RETURN(const auto authorities, ReadCertificates(pem, "--tls-client-ca"));
  for (const Owned<X509>& authority : authorities) {
    if (X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get()) != 1 ||
        SSL_CTX_add_client_CA(context, authority.get()) != 1) {
      return Invalid("cannot use --tls-client-ca: {}", TakeOpenSslError());
    }
  }
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  return absl::OkStatus();
}

int ChooseHttp2(SSL*, const unsigned char** chosen, unsigned char* size,
                const unsigned char* offers, unsigned length, void*) {
  // Each offer is a byte of length and a name.
  for (unsigned i = 0; i + 2 < length; i += 1 + offers[i]) {
    if (offers[i] != 2 || offers[i + 1] != 'h' || offers[i + 2] != '2') continue;
    *chosen = offers + i + 1;
    *size = 2;
    return SSL_TLSEXT_ERR_OK;
  }
  return SSL_TLSEXT_ERR_ALERT_FATAL;
}

std::string Utf8(const ASN1_STRING* text) {
  unsigned char* bytes = nullptr;
  const int size = ASN1_STRING_to_UTF8(&bytes, text);
  const absl::Cleanup free_bytes = [&] { OPENSSL_free(bytes); };
  return size > 0 ? std::string(bytes, bytes + size) : "";
}

std::string AlternativeName(const GENERAL_NAME& name) {
  if (name.type == GEN_DNS || name.type == GEN_EMAIL || name.type == GEN_URI) {
    return Utf8(name.d.ia5);
  }
  const int bytes = name.type == GEN_IPADD ? ASN1_STRING_length(name.d.ip) : 0;
  if (bytes != 4 && bytes != 16) return "";
  char text[INET6_ADDRSTRLEN] = "";
  inet_ntop(bytes == 4 ? AF_INET : AF_INET6, ASN1_STRING_get0_data(name.d.ip), text, sizeof text);
  return text;
}

}  // namespace

absl::StatusOr<TlsContext> MakeTlsContext(const std::string& certificate, const std::string& key,
                                          const std::string& client_ca) {
  ERR_clear_error();
  const absl::Cleanup forget_errors = ERR_clear_error;
  TlsContext context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX* const settings = context.get();
  if (settings == nullptr) return absl::InternalError("cannot set up TLS: " + TakeOpenSslError());
  // What HTTP/2 demands.
  SSL_CTX_set_min_proto_version(settings, TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(settings, "ECDHE+AESGCM:ECDHE+CHACHA20");
  SSL_CTX_set_options(settings, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
  SSL_CTX_set_alpn_select_cb(settings, ChooseHttp2, nullptr);
  // No resumption: nothing is kept for a client that has left, and every handshake is checked.
  SSL_CTX_set_options(settings, SSL_OP_NO_TICKET);
  SSL_CTX_set_num_tickets(settings, 0);
  SSL_CTX_set_session_cache_mode(settings, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_mode(settings, SSL_MODE_RELEASE_BUFFERS);

  TRMPC_RETURN_IF_ERROR(UseIdentity(settings, certificate, key));
  if (!client_ca.empty()) TRMPC_RETURN_IF_ERROR(DemandClientCertificates(settings, client_ca));
  return context;
}

std::string_view KeyUnfitForPython(const TlsContext& context) {
  const EVP_PKEY* key = SSL_CTX_get0_privatekey(context.get());
  const int kind = EVP_PKEY_get_base_id(key);
  if (kind == EVP_PKEY_ED25519) return "Ed25519";
  if (kind == EVP_PKEY_ED448) return "Ed448";
  return kind == EVP_PKEY_EC && EVP_PKEY_get_bits(key) == 521 ? "P-521" : "";
}

TlsFilter::TlsFilter(const TlsContext& context) : ssl_(SSL_new(context.get()), SSL_free) {
  if (ssl_ == nullptr) throw std::bad_alloc();
  SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  SSL_set_accept_state(ssl_.get());
}

absl::Status TlsFilter::Decrypt(std::string_view received, std::string& plain,
                                std::string& to_send) {
  ERR_clear_error();
  const int size = static_cast<int>(received.size());
  if (BIO_write(SSL_get_rbio(ssl_.get()), received.data(), size) != size) throw std::bad_alloc();
  char record[SSL3_RT_MAX_PLAIN_LENGTH];
  int result = 0;
  while ((result = SSL_read(ssl_.get(), record, sizeof record)) > 0) plain.append(record, result);
  const int error = SSL_get_error(ssl_.get(), result);
  TakeOutput(to_send);
  if (error == SSL_ERROR_WANT_READ) return absl::OkStatus();
  if (error == SSL_ERROR_ZERO_RETURN) return absl::CancelledError("the client has left");
  return Invalid("{}", TakeOpenSslError());
}

absl::Status TlsFilter::Encrypt(std::string_view plain, std::string& to_send) {
  const int size = static_cast<int>(plain.size());
  if (SSL_write(ssl_.get(), plain.data(), size) != size) return Invalid("{}", TakeOpenSslError());
  TakeOutput(to_send);
  return absl::OkStatus();
}

void TlsFilter::TakeOutput(std::string& to_send) {
  BIO* const output = SSL_get_wbio(ssl_.get());
  const size_t size = BIO_ctrl_pending(output);
  to_send.resize(to_send.size() + size);
  if (size > 0) BIO_read(output, to_send.data() + to_send.size() - size, static_cast<int>(size));
}

std::string TlsFilter::ClientName() const {
  const X509* certificate = SSL_get0_peer_certificate(ssl_.get());
  if (certificate == nullptr) return "";
  const X509_NAME* subject = X509_get_subject_name(certificate);
  if (const int place = X509_NAME_get_index_by_NID(subject, NID_commonName, -1); place >= 0) {
    return Utf8(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, place)));
  }
  const Owned<GENERAL_NAMES> names(static_cast<GENERAL_NAMES*>(X509_get_ext_d2i(
                                       certificate, NID_subject_alt_name, nullptr, nullptr)),
                                   GENERAL_NAMES_free);
  std::string name;
  for (int i = 0; i < sk_GENERAL_NAME_num(names.get()) && name.empty(); ++i) {
    name = AlternativeName(*sk_GENERAL_NAME_value(names.get(), i));
  }
  return name;
}

}  // namespace trmpc::server
