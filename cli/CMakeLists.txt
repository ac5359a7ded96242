find_package(Boost 1.81 REQUIRED CONFIG)
find_library(CIVETWEB civetweb REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED GLOBAL)

file(GLOB page_files CONFIGURE_DEPENDS pages/*.html pages/*.css pages/*.js)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_files})
foreach(file IN LISTS page_files)
  get_filename_component(name ${file} NAME)
  file(READ ${file} text)
  string(APPEND asset_cases "  if (name == \"${name}\") return R\"asset(${text})asset\";\n")
endforeach()
configure_file(pages/assets.cc.in assets.cc @ONLY)

# The work of `check`, `simulate`, `study` and `watch`, apart from their flags.
trmpc_add_library(trmpc_simulation
  SOURCES pages/page.cc ${CMAKE_CURRENT_BINARY_DIR}/assets.cc problem_flags.cc
          simulation/closed_loop.cc simulation/description.cc simulation/motion.cc
          simulation/output_file.cc simulation/parallel.cc simulation/poser.cc
          simulation/recording.cc simulation/remote_run.cc simulation/rows.cc
          simulation/scene_items.cc simulation/simulation.cc
          simulation/statistics.cc simulation/summary.cc simulation/trial.cc
          study/experiment.cc study/grid.cc study/paper.cc study/results.cc study/study.cc
          study/study_files.cc
          watch/live_page.cc watch/page_server.cc watch/real_time.cc watch/session_view.cc
  LIBRARIES trmpc::core trmpc::client trmpc_server Boost::headers nlohmann_json::nlohmann_json
            ${CIVETWEB})
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/assets.cc PROPERTIES
                            SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(trmpc_simulation PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
# The time goes to core and gRPC, and more optimisation only slows the build.
target_compile_options(trmpc_simulation PRIVATE -O1)

add_executable(trmpc
  arguments.cc
  check.cc
  command.cc
  health.cc
  load.cc
  load/driver.cc
  load/report.cc
  load/robot.cc
  main.cc
  old_glibc.cc
  serve.cc
  sessions.cc
  simulate.cc
  study.cc
  trial_flags.cc
  watch.cc)
target_link_libraries(trmpc PRIVATE
  trmpc_server trmpc_simulation trmpc::client CLI11::CLI11 nlohmann_json::nlohmann_json)
# One unit, since CLI11 takes longer to read than any command; helper names must therefore differ.
set_target_properties(trmpc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
