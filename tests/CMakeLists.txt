find_package(GTest REQUIRED)

add_library(trmpc_test_support OBJECT support/allocation_guard.cc)
target_link_libraries(trmpc_test_support PUBLIC trmpc_base GTest::gmock GTest::gtest_main)

set(seconds_for_a_test 900)
if(CMAKE_CROSSCOMPILING)
  set(seconds_for_a_test 10800)  # Under qemu
endif()

# One executable a folder. Its files compile as one unit, so that the compiler and clang-tidy read
# the large headers once; helper names must therefore differ between the files of a folder.
function(trmpc_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 TEST "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${TEST_SOURCES})
  target_link_libraries(${name} PRIVATE trmpc_test_support ${TEST_LIBRARIES})
  target_compile_options(${name} PRIVATE -O1)
  target_compile_definitions(${name} PRIVATE TRMPC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT ${seconds_for_a_test}
                       ENVIRONMENT "XDG_CACHE_HOME=${CMAKE_BINARY_DIR}/test-cache")
endfunction()

add_subdirectory(server)
add_subdirectory(clients/cpp)
add_subdirectory(fleet)
add_subdirectory(core)
