trmpc_add_test(sampling_test
  SOURCES lcd_cache_test.cc lcd_test.cc normals_test.cc rotation_test.cc sampler_test.cc
          sequence_test.cc time_correlation_test.cc
  LIBRARIES trmpc_sampling)
