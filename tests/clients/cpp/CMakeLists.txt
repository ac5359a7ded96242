trmpc_add_test(client_test
  SOURCES client_test.cc failover_test.cc learning_test.cc step_all_test.cc
  LIBRARIES trmpc_server trmpc::client)
