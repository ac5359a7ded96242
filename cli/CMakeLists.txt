find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED GLOBAL)

add_executable(trmpc
  command.cc
  health.cc
  load.cc
  load_report.cc
  load_robot.cc
  main.cc
  problem_flags.cc
  serve.cc
  sessions.cc)
target_link_libraries(trmpc PRIVATE
  trmpc_server trmpc::client CLI11::CLI11 nlohmann_json::nlohmann_json)
# One unit, since CLI11 takes longer to read than any command; helper names must therefore differ.
set_target_properties(trmpc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
