trmpc_add_library(trmpc_graph
  SOURCES cell_walk.cc derivative.cc edges.cc flow.cc graph.cc integrator.cc loop.cc op.cc
          path_carry.cc path_index.cc problem.cc program.cc rewrite.cc simplify.cc spatial.cc violation.cc
          work.cc
  SIMD_SOURCES cell_walk_simd.cc path_search.cc
  LIBRARIES trmpc_base absl::hash)
