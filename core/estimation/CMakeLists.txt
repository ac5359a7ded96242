trmpc_add_library(trmpc_estimation
  SOURCES alarm.cc belief.cc draws.cc estimator.cc filter.cc matrix.cc rotations.cc secants.cc
          weighted_fit.cc
  LIBRARIES trmpc_sampling)
