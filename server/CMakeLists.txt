find_package(OpenSSL REQUIRED GLOBAL)
find_package(spdlog REQUIRED)
find_package(TBB REQUIRED)
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-pull)
pkg_check_modules(NGHTTP2 REQUIRED IMPORTED_TARGET libnghttp2)

add_library(trmpc_server_messages STATIC)
trmpc_add_proto(trmpc_server_messages ${PROJECT_SOURCE_DIR} server/wire/checkpoint.proto)
trmpc_add_proto(trmpc_server_messages ${PROJECT_SOURCE_DIR} server/wire/reflection.proto)
trmpc_add_proto(trmpc_server_messages ${PROJECT_SOURCE_DIR} server/wire/watch.proto)
trmpc_add_proto(trmpc_server_messages ${CMAKE_CURRENT_SOURCE_DIR}/wire grpc/health/v1/health.proto)
target_link_libraries(trmpc_server_messages PUBLIC trmpc_proto)

# Each library compiles as one unit: their headers take longer to read than their code.

# Sessions, scheduling and calls. It knows no transport.
add_library(trmpc_service STATIC
  calls/conversation.cc calls/health.cc calls/methods.cc calls/reflection.cc calls/unary_call.cc
  calls/watch_call.cc crypto.cc
  scheduling/admission.cc scheduling/compile_queue.cc scheduling/core_use.cc
  scheduling/cpu_quota.cc
  scheduling/job_queue.cc scheduling/pool.cc
  sessions/frame.cc sessions/pilot.cc sessions/registry.cc sessions/service.cc
  sessions/service_step_all.cc sessions/service_turns.cc sessions/service_watch.cc sessions/tuning.cc
  telemetry/log.cc telemetry/metrics.cc
  wire/checkpoint.cc wire/convert.cc wire/convert_values.cc wire/decode.cc)
target_link_libraries(trmpc_service
  PUBLIC trmpc_core trmpc_server_messages
  PRIVATE absl::flat_hash_set OpenSSL::Crypto PkgConfig::PROMETHEUS spdlog::spdlog TBB::tbb)
target_compile_definitions(trmpc_service PUBLIC TRMPC_VERSION="${PROJECT_VERSION}")

add_library(trmpc_server STATIC
  transport/access.cc transport/address.cc transport/call.cc transport/connection.cc
  transport/dispatcher.cc transport/event_loop.cc transport/grpc_server.cc transport/listener.cc
  transport/message_buffer.cc transport/tls.cc)
target_link_libraries(trmpc_server PUBLIC trmpc_service PRIVATE PkgConfig::NGHTTP2 OpenSSL::SSL)

set_target_properties(trmpc_service trmpc_server PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
