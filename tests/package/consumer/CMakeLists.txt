# A project that uses twophase: fetched from GIT_URL if that is set, and otherwise installed.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C)

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(twophase GIT_REPOSITORY "${GIT_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(twophase)
else()
  find_package(twophase ${WANTED_VERSION} REQUIRED)
endif()

add_executable(with_shared consumer.c)
target_link_libraries(with_shared PRIVATE twophase::twophase)
add_executable(with_static consumer.c)
target_link_libraries(with_static PRIVATE twophase::twophase_static)
