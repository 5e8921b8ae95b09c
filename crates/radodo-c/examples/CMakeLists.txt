cmake_minimum_required(VERSION 3.16)
project(replay CXX)

find_package(radodo 0.1 REQUIRED)
add_executable(replay replay.cpp)
target_compile_features(replay PRIVATE cxx_std_17)
target_link_libraries(replay PRIVATE radodo::radodo)
