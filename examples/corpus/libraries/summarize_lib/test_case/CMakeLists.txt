cmake_minimum_required(VERSION 3.16)
project(summarize_lib C)

set(CMAKE_C_STANDARD 11)

add_library(summarize_lib SHARED src/summarize.c)
target_include_directories(summarize_lib PUBLIC include)
# Fused multiply-add would change the last bit of the variance on some processors.
target_compile_options(summarize_lib PRIVATE -ffp-contract=off)
