trmpc_add_library(trmpc_solver
  SOURCES clock.cc plan_finder.cc planner.cc presets.cc settings.cc solver.cc
  LIBRARIES trmpc_refinement trmpc_search)
