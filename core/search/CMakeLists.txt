trmpc_add_library(trmpc_search
  SOURCES dual.cc population.cc proposal.cc rule_cem.cc rule_mppi.cc rule_trust_region.cc scouts.cc
          search.cc update_rule.cc
  SIMD_SOURCES chunk_math.cc ../base/simd_boltzmann.cc
  LIBRARIES trmpc_plans trmpc_sampling)
