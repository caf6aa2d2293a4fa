cmake_minimum_required(VERSION 3.16)
project(slugify_lib)

set(CMAKE_C_STANDARD 11)

add_library(slugify_lib SHARED src/slugify.c)
target_include_directories(slugify_lib PUBLIC include)
