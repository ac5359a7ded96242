find_package(benchmark REQUIRED)

add_executable(sampling_benchmark sampling_benchmark.cc)
target_link_libraries(sampling_benchmark PRIVATE trmpc_solver benchmark::benchmark_main)

add_subdirectory(core)
add_subdirectory(estimation)
add_subdirectory(mechanisms)
add_subdirectory(published)
add_subdirectory(service)
