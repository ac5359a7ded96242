add_library(mechanism_kernel MODULE kernel.cc)
target_link_libraries(mechanism_kernel PRIVATE trmpc::core)
