cmake_minimum_required(VERSION 3.16)
project(take_tokens_lib C)

set(CMAKE_C_STANDARD 11)

add_library(take_tokens_lib SHARED src/take_tokens.c)
target_include_directories(take_tokens_lib PUBLIC include)
