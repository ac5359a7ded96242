trmpc_add_library(trmpc_refinement
  SOURCES backward_pass.cc box_qp.cc forward_pass.cc refiner.cc smoothing.cc
  LIBRARIES trmpc_search)
