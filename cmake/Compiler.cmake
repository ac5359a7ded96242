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
if(TRMPC_SANITIZE)
  add_compile_options(-fsanitize=${TRMPC_SANITIZE} -fno-sanitize-recover=all -O1 -g1
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TRMPC_SANITIZE})
endif()

# Internal headers are included by their path from the root, as in "core/solver/dual.h".
include_directories(${PROJECT_SOURCE_DIR})
