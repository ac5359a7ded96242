trmpc_add_test(fleet_test
  SOURCES command_test.cc haproxy_test.cc
  LIBRARIES nlohmann_json::nlohmann_json)
target_compile_definitions(fleet_test PRIVATE TRMPC_COMMAND="$<TARGET_FILE:trmpc>")
add_dependencies(fleet_test trmpc)
