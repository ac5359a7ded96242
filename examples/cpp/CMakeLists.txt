# A project of its own, for an installed trmpc. Copy it anywhere.
cmake_minimum_required(VERSION 3.25)
project(trmpc_examples LANGUAGES CXX)

find_package(trmpc 0.1 REQUIRED COMPONENTS client core)

add_executable(remote remote.cc)
target_link_libraries(remote PRIVATE trmpc::client)

add_executable(problem_text problem_text.cc)
target_link_libraries(problem_text PRIVATE trmpc::core)

add_executable(hand_written hand_written.cc)
target_link_libraries(hand_written PRIVATE trmpc::core)
