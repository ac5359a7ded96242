file(GLOB problem_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/problems/*.mpc)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${problem_files})
foreach(file IN LISTS problem_files)
  get_filename_component(name ${file} NAME_WE)
  file(READ ${file} text)
  string(APPEND builtin_entries "      {\"${name}\", R\"mpc(${text})mpc\"},\n")
endforeach()
configure_file(builtin_problems.cc.in builtin_problems.cc @ONLY)

trmpc_add_library(trmpc_core
  SOURCES checked_problem.cc compiled_model.cc compiled_problem.cc divergence.cc engine.cc
          evaluator.cc live_data.cc live_data_checks.cc plant.cc precision_probe.cc
          problem_controller.cc replay.cc scene.cc trackers.cc
          inspector.cc sample_tap.cc thinning.cc
          ${CMAKE_CURRENT_BINARY_DIR}/builtin_problems.cc
  LIBRARIES trmpc_codegen trmpc_language trmpc_solver)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/builtin_problems.cc PROPERTIES
                            SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(trmpc_core PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
add_library(trmpc::core ALIAS trmpc_core)
