trmpc_add_test(service_test
  SOURCES service/admission_test.cc service/conversation_test.cc service/scheduling_test.cc
          service/session_test.cc service/spinner_test.cc service/step_all_test.cc
          service/wire_test.cc
  LIBRARIES trmpc_service)

trmpc_add_test(server_test
  SOURCES fuzz/targets.cc grpc/checkpoint_test.cc grpc/protocol_test.cc
          grpc/same_bits_test.cc grpc/security_test.cc grpc/transport_test.cc
  LIBRARIES trmpc_server trmpc::client)

trmpc_add_test(watch_test SOURCES grpc/watch_test.cc LIBRARIES trmpc_simulation)

if(TRMPC_SANITIZE MATCHES fuzzer)
  add_executable(service_fuzzer fuzz/main.cc fuzz/targets.cc)
  target_link_libraries(service_fuzzer PRIVATE trmpc_service GTest::gmock)
  target_link_options(service_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
