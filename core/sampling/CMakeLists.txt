find_package(Boost 1.81 REQUIRED CONFIG)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(ZLIB REQUIRED GLOBAL)
find_library(LBFGS_LIBRARY lbfgs REQUIRED)

add_library(trmpc_sampling STATIC
  halton_sampler.cc lcd_cache.cc lcd_distance.cc lcd_fit.cc lcd_sampler.cc lcd_set.cc lcd_store.cc
  normals.cc random_sampler.cc rotation.cc sampler.cc sequence.cc sobol_sampler.cc
  time_correlation.cc)
target_link_libraries(trmpc_sampling PUBLIC trmpc_base PRIVATE
  $<BUILD_INTERFACE:Boost::headers> $<BUILD_INTERFACE:Eigen3::Eigen> ZLIB::ZLIB ${LBFGS_LIBRARY})
