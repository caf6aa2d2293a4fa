cmake_minimum_required(VERSION 3.21)
project(line_sums C)

set(HASH fnv1a CACHE STRING "The back end: adler32 or fnv1a")

add_executable(driver src/main.c src/seen.c hash/${HASH}.c)
target_include_directories(driver PRIVATE hash)
