cmake_minimum_required(VERSION 3.21)
project(twophase VERSION 0.1.0 LANGUAGES C)

find_package(Threads REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS src/base/*.c src/os/*.c src/log/*.c src/store/*.c src/lock/*.c
     src/protocol/*.c src/txn/*.c src/recovery/*.c src/db/*.c)
add_library(twophase_static STATIC ${sources})
target_include_directories(twophase_static PUBLIC include PRIVATE src)
target_compile_definitions(twophase_static PRIVATE _GNU_SOURCE)
target_link_libraries(twophase_static PUBLIC Threads::Threads)
