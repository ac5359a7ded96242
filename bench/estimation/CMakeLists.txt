add_executable(estimation_benchmark learning.cc)
target_link_libraries(estimation_benchmark PRIVATE trmpc::core)
target_compile_definitions(estimation_benchmark PRIVATE TRMPC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
