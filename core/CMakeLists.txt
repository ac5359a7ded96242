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
# ARM has NEON alone, since SVE's vectors have no size and cannot stand in arrays.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64)
  set(highway_targets HWY_COMPILE_ONLY_STATIC)
elseif(hwy_VERSION VERSION_LESS 1.1)
  set(highway_targets "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL)")
else()
  set(highway_targets "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_AVX3_ZEN4|HWY_AVX3_SPR)")
endif()
target_compile_definitions(trmpc_base PUBLIC ${highway_targets})

add_subdirectory(graph)
add_subdirectory(mechanics)
add_subdirectory(language)
add_subdirectory(codegen)
add_subdirectory(sampling)
add_subdirectory(estimation)
add_subdirectory(plans)
add_subdirectory(search)
add_subdirectory(refinement)
add_subdirectory(solver)
add_subdirectory(controller)
