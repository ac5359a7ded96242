add_library(trmpc_client STATIC
  backlog.cc client.cc convert.cc dialer.cc follower.cc line.cc line_batches.cc memory.cc merge.cc
  race.cc session.cc step_all.cc stream.cc values.cc)
add_library(trmpc::client ALIAS trmpc_client)
target_include_directories(trmpc_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(trmpc_client PUBLIC absl::statusor PRIVATE trmpc_proto PkgConfig::GRPC)
set_target_properties(trmpc_client PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
