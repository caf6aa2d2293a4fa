cmake_minimum_required(VERSION 3.16)
project(fnv-hash C)

set(CMAKE_C_STANDARD 11)

add_library(fnv-hash SHARED src/fnv.c)
target_include_directories(fnv-hash PUBLIC include)
