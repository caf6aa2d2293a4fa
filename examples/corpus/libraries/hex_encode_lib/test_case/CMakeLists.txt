cmake_minimum_required(VERSION 3.16)
project(hex_encode_lib C)

set(CMAKE_C_STANDARD 11)

add_library(hex_encode_lib SHARED src/hex_encode.c)
target_include_directories(hex_encode_lib PUBLIC include)
