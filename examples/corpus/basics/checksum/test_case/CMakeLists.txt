cmake_minimum_required(VERSION 3.16)
project(checksum C)

set(CMAKE_C_STANDARD 11)

add_executable(driver src/main.c)
