find_package(Eigen3 3.4 REQUIRED NO_MODULE)

add_subdirectory(sampling)

trmpc_add_test(language_test
  SOURCES fuzz/corpus_test.cc fuzz/problem_target.cc language/error_test.cc
          language/expression_test.cc language/require_warnings_test.cc
          language/saved_text_test.cc
  LIBRARIES trmpc::core)
trmpc_add_test(codegen_test
  SOURCES codegen/derivative_kernel_test.cc codegen/rollout_test.cc codegen/vector_math_test.cc
          graph/cell_walk_test.cc graph/derivative_test.cc graph/flow_test.cc
          graph/path_index_test.cc
  LIBRARIES trmpc::core)
trmpc_add_test(mechanics_test
  SOURCES mechanics/control_test.cc mechanics/physics_test.cc mechanics/statements_test.cc
  LIBRARIES trmpc::core)
trmpc_add_test(solver_test
  SOURCES base/shared_scratch_test.cc solver/constraint_test.cc solver/control_kinds_test.cc
          solver/dual_test.cc solver/escape_test.cc solver/known_answer_test.cc
          solver/refiner_test.cc solver/riccati_test.cc solver/search_test.cc
          solver/smoothing_test.cc
  LIBRARIES trmpc::core Eigen3::Eigen)
trmpc_add_test(controller_test
  SOURCES controller/bad_input_test.cc controller/highest_test.cc controller/library_test.cc
          controller/limits_test.cc controller/neighbours_test.cc controller/path_following_test.cc
          controller/path_resending_test.cc
          controller/snapshot_test.cc controller/time_test.cc controller/world_test.cc
  LIBRARIES trmpc::core)
trmpc_add_test(estimation_test
  SOURCES controller/gains_test.cc estimation/alarm_test.cc estimation/draws_test.cc
          estimation/kalman_test.cc estimation/learning_test.cc estimation/memory_test.cc
          estimation/statements_test.cc
  LIBRARIES trmpc::core Eigen3::Eigen)

if(TRMPC_SANITIZE MATCHES fuzzer)
  add_executable(problem_fuzzer fuzz/main.cc fuzz/problem_target.cc)
  target_link_libraries(problem_fuzzer PRIVATE trmpc::core)
  target_link_options(problem_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
