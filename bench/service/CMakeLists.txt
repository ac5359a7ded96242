add_executable(service_benchmark
  drills.cc echo.cc footprint.cc main.cc speed.cc throughput.cc watching.cc)
target_link_libraries(service_benchmark PRIVATE trmpc_simulation PkgConfig::GRPC)
target_compile_definitions(service_benchmark PRIVATE
  TRMPC_COMMAND="$<TARGET_FILE:trmpc>" TRMPC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(service_benchmark PRIVATE -O1)
set_target_properties(service_benchmark PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
add_dependencies(service_benchmark trmpc)
