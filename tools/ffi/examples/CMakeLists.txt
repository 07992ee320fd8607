# A project that uses an installed Boltline. Copy this folder anywhere.
cmake_minimum_required(VERSION 3.16)
project(BoltlineExamples LANGUAGES C CXX)

find_package(Boltline 0.1 REQUIRED)

add_executable(strategy strategy.cpp)
target_compile_features(strategy PRIVATE cxx_std_17)
target_link_libraries(strategy PRIVATE Boltline::shared)

add_executable(first_fill first_fill.c)
target_link_libraries(first_fill PRIVATE Boltline::static)
