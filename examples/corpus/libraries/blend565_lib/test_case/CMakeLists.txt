cmake_minimum_required(VERSION 3.16)
project(blend565_lib C)

set(CMAKE_C_STANDARD 11)

add_library(blend565_lib SHARED src/blend565.c src/pixel.c)
target_include_directories(blend565_lib PUBLIC include)
