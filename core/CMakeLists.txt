find_package(absl REQUIRED GLOBAL)
find_package(fmt REQUIRED GLOBAL)
find_package(hwy REQUIRED GLOBAL)
find_library(UTF8PROC_LIBRARY utf8proc REQUIRED)

add_library(trmpc_base STATIC base/archive.cc base/cache_directory.cc base/multiply.cc
            base/options.cc base/shared_scratch.cc base/spelling.cc)
target_include_directories(trmpc_base PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(trmpc_base PUBLIC absl::statusor absl::strings fmt::fmt hwy::hwy
                      ${UTF8PROC_LIBRARY})
# Each Highway target is one more compile of every SIMD file; these add nothing for floating point.
target_compile_definitions(trmpc_base PUBLIC "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL)")

add_subdirectory(graph)
add_subdirectory(language)
add_subdirectory(codegen)
add_subdirectory(sampling)
add_subdirectory(plans)
add_subdirectory(search)
add_subdirectory(refinement)
add_subdirectory(solver)
add_subdirectory(controller)
