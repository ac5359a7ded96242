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
          evaluator.cc hedge.cc inspector.cc learner.cc live_data.cc live_data_checks.cc
          model_watch.cc past_dynamics.cc plan_feedback.cc plant.cc precision_probe.cc
          problem_controller.cc replay.cc rotation_probe.cc sample_tap.cc scene.cc thinning.cc
          trackers.cc trial_point.cc uncertainty.cc
          ${CMAKE_CURRENT_BINARY_DIR}/builtin_problems.cc
  LIBRARIES trmpc_codegen trmpc_estimation trmpc_language trmpc_solver)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/builtin_problems.cc PROPERTIES
                            SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(trmpc_core PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
add_library(trmpc::core ALIAS trmpc_core)
