cmake_minimum_required(VERSION 3.16)
project(expand_tabs C)

set(CMAKE_C_STANDARD 11)

add_executable(driver src/main.c src/stops.c)
target_compile_definitions(driver PRIVATE TAB_WIDTH=4)
