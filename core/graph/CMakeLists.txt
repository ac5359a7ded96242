trmpc_add_library(trmpc_graph
  SOURCES derivative.cc edges.cc graph.cc integrator.cc op.cc path_index.cc program.cc rewrite.cc simplify.cc spatial.cc
          violation.cc
  SIMD_SOURCES path_search.cc
  LIBRARIES trmpc_base absl::hash)
