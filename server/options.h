#pragma once

#include <cstdint>
#include <string>

#include "trmpc/engine.h"

namespace trmpc::server {

// Times are in seconds.
struct Limits {
  int64_t max_sessions = 10'000;
  int64_t max_tenant_sessions = 10'000;
  int64_t max_memory_bytes = int64_t{4} << 30;  // Of all sessions together
  int64_t max_pending_compiles = 1024;          // For each tenant
  int64_t max_message_bytes = 80 << 20;         // Room for the largest map, as floats
  double max_load = 0.5;      // The share of the threads that robots may need; 0 for any
  double idle_timeout = 600;  // A session or call without a request ends.
  double grace_time = 30;     // A session outlives a broken stream.
};

// Paths of files, which are read again when they change.
struct Security {
  std::string certificate_file;  // PEM chain; with `key_file`, it switches TLS on.
  std::string key_file;
  std::string client_ca_file;   // Demands client certificates that this authority has signed.
  std::string token_file;       // Demands bearer tokens: one "TENANT TOKEN" a line.
  bool insecure = false;        // Allows any address without authentication.
  bool public_metrics = false;  // Allows the metrics alone on any address.
  bool allow_watch = false;     // A tenant may watch its sessions without their tokens,
  bool allow_tune = false;      // or also change their params and options.
};

struct ServerOptions {
  std::string listen = "127.0.0.1:50051";  // HOST:PORT (0 picks a free port) or unix:PATH
  std::string metrics_listen;              // HOST:PORT for Prometheus; empty for none
  int threads = 0;                         // 0: the cores that the process may use
  int compile_threads = 2;
  double drain_delay = 0;    // Seconds between NOT_SERVING and the handover, for balancers
  double drain_timeout = 5;  // Seconds that running steps and handovers get to finish
  Limits limits;
  Security security;
  EngineOptions engine;
};

}  // namespace trmpc::server
