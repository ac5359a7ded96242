find_package(LLVM 19.1 REQUIRED CONFIG GLOBAL HINTS /usr/lib/llvm-19)
llvm_map_components_to_libnames(llvm_libraries orcjit nativecodegen)
# Nothing here uses Z3, and LLVM names it by a path that is wrong in a cross-build.
get_target_property(support_libraries LLVMSupport INTERFACE_LINK_LIBRARIES)
list(FILTER support_libraries EXCLUDE REGEX libz3)
set_target_properties(LLVMSupport PROPERTIES INTERFACE_LINK_LIBRARIES "${support_libraries}")

trmpc_add_library(trmpc_codegen
  SOURCES body_emitter.cc derivative_graph.cc derivative_kernel.cc
          exponential.cc flow_emitter.cc jit.cc kernel_graph.cc lanes.cc node_emitter.cc
          rollout_kernel.cc row_function.cc schedule.cc sections.cc target.cc transition_kernel.cc
          trigonometry.cc uniform_layout.cc vector_math.cc
  LIBRARIES trmpc_graph trmpc_plans absl::flat_hash_map)
set_target_properties(trmpc_codegen PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(trmpc_codegen SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS})
target_link_libraries(trmpc_codegen PRIVATE ${llvm_libraries})
