trmpc_add_library(trmpc_plans
  SOURCES command_history.cc envelope.cc plan_memory.cc score.cc
  SIMD_SOURCES policy.cc
  LIBRARIES trmpc_base)
