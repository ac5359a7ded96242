# Flags for every target. There is no -march: the binary must run on any CPU of its architecture.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra -Wno-sign-compare -Wno-missing-field-initializers
                    -fno-math-errno -fno-semantic-interposition)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64)
  # Plain C++ then rounds, and reads text, as it does on x86-64.
  add_compile_options(-ffp-contract=off -fsigned-char)
endif()
# gRPC names libraries that nothing here uses, and each would have to be installed or bundled.
add_link_options(LINKER:--as-needed)
if(TRMPC_SANITIZE)
  add_compile_options(-fsanitize=${TRMPC_SANITIZE} -fno-sanitize-recover=all -O1 -g1
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TRMPC_SANITIZE})
endif()

# Internal headers are included by their path from the root, as in "core/search/dual.h".
include_directories(${PROJECT_SOURCE_DIR})

# A static library whose SOURCES compile in batches, so that the compiler and clang-tidy read shared
# headers once a batch. SIMD_SOURCES include themselves for each Highway target, and stay apart.
function(trmpc_add_library name)
  cmake_parse_arguments(PARSE_ARGV 1 LIBRARY "" "" "SOURCES;SIMD_SOURCES;LIBRARIES")
  add_library(${name} STATIC ${LIBRARY_SOURCES} ${LIBRARY_SIMD_SOURCES})
  target_link_libraries(${name} PUBLIC ${LIBRARY_LIBRARIES})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 10)
  set_source_files_properties(${LIBRARY_SIMD_SOURCES} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
