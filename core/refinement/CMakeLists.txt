trmpc_add_library(trmpc_refinement
  SOURCES active_set.cc forward_pass.cc gains.cc interior_point.cc merit.cc refiner.cc smoothing.cc sqp.cc
          sqp_line_search.cc subproblem.cc subproblem_survey.cc
  SIMD_SOURCES convex_curvature.cc riccati.cc
  LIBRARIES trmpc_plans)
