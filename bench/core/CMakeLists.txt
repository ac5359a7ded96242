add_executable(core_benchmark hand_written.cc main.cc rollouts.cc steps.cc)
target_link_libraries(core_benchmark PRIVATE trmpc::core benchmark::benchmark)
target_compile_definitions(core_benchmark PRIVATE TRMPC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
set_target_properties(core_benchmark PROPERTIES UNITY_BUILD ON)
set_source_files_properties(hand_written.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                            COMPILE_OPTIONS "-O3;-ffp-contract=fast;-Wno-psabi")
