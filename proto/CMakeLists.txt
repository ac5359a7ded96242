find_package(Protobuf REQUIRED GLOBAL)
find_package(PkgConfig REQUIRED)
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++)

# Adds the messages of `root`/`file` to a target. No gRPC stubs are generated: the server and the
# client move plain bytes, so that they can tell a malformed message from the end of a stream.
function(trmpc_add_proto target root file)
  set(out ${PROJECT_BINARY_DIR}/generated)
  string(REGEX REPLACE "\\.proto$" ".pb" stem ${out}/${file})
  file(MAKE_DIRECTORY ${out})
  add_custom_command(
    OUTPUT ${stem}.cc ${stem}.h
    COMMAND protobuf::protoc -I${root} -I${PROJECT_SOURCE_DIR}/proto --cpp_out=${out} ${file}
    DEPENDS ${root}/${file} ${PROJECT_SOURCE_DIR}/proto/trmpc/v1/trmpc.proto)
  target_sources(${target} PRIVATE ${stem}.cc)
  target_include_directories(${target} SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)
  target_link_libraries(${target} PUBLIC protobuf::libprotobuf)
endfunction()

add_library(trmpc_proto STATIC option_text.cc)
trmpc_add_proto(trmpc_proto ${CMAKE_CURRENT_SOURCE_DIR} trmpc/v1/trmpc.proto)
target_link_libraries(trmpc_proto PUBLIC absl::statusor absl::strings absl::synchronization fmt::fmt)
