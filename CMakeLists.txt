cmake_minimum_required(VERSION 3.25)
project(trmpc VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Trust-region sampling MPC as a gRPC service")

option(TRMPC_BUILD_TESTS "Build the tests" ON)
option(TRMPC_BUILD_BENCHMARKS "Build the benchmarks" ON)
set(TRMPC_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined or thread")

include(cmake/Compiler.cmake)

add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(clients/cpp)
add_subdirectory(cli)
include(cmake/Install.cmake)

if(TRMPC_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(TRMPC_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
