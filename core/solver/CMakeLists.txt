trmpc_add_library(trmpc_solver
  SOURCES backward_pass.cc box_qp.cc clock.cc command_history.cc dual.cc envelope.cc
          forward_pass.cc plan_memory.cc planner.cc population.cc presets.cc proposal.cc refiner.cc
          rule_cem.cc rule_mppi.cc rule_trust_region.cc score.cc search.cc settings.cc
          smoothing.cc solver.cc update_rule.cc
  SIMD_SOURCES chunk_math.cc ../base/simd_boltzmann.cc
  LIBRARIES trmpc_sampling)
