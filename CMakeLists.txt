cmake_minimum_required(VERSION 3.21)

# The public header is the one place that holds the version.
set(header "${CMAKE_CURRENT_SOURCE_DIR}/include/twophase.h")
file(STRINGS "${header}" version_line REGEX "^#define TP_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")

project(twophase VERSION ${version} LANGUAGES C
        DESCRIPTION "An embeddable transactional key-value engine for many threads")

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  message(FATAL_ERROR "twophase needs Linux")
endif()

# As a subproject, twophase builds its libraries and leaves every global setting to its parent.
option(TWOPHASE_PROGRAM "Build the twophase program" ${PROJECT_IS_TOP_LEVEL})
option(TWOPHASE_INSTALL "Generate install rules" ${PROJECT_IS_TOP_LEVEL})
option(TWOPHASE_WERROR "Treat warnings as errors" OFF)
set(TWOPHASE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")
if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests" ON)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "The kind of build" FORCE)
  endif()
endif()

# These hold for this directory and those below it.
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
add_compile_definitions(_GNU_SOURCE)
include_directories(include src)
add_compile_options(
  -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
  -Wold-style-definition -Wformat=2 -Wvla -Wundef -Wwrite-strings -Wpointer-arith
  -Wimplicit-fallthrough -Wredundant-decls $<$<BOOL:${TWOPHASE_WERROR}>:-Werror>)
if(TWOPHASE_SANITIZE)
  # Instrumented code compiles twice as fast so, and a report needs only line numbers.
  set(CMAKE_C_FLAGS_RELWITHDEBINFO "-O1 -g1")
  add_compile_options(
    -fsanitize=${TWOPHASE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TWOPHASE_SANITIZE})
endif()

include(GNUInstallDirs)
set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)
find_path(TWOPHASE_XXHASH_DIR xxhash.h DOC "The directory that holds xxhash.h")
if(NOT TWOPHASE_XXHASH_DIR)
  message(FATAL_ERROR "twophase needs the header xxhash.h (Debian: libxxhash-dev) to build. "
                      "Install it, or set TWOPHASE_XXHASH_DIR to its directory.")
endif()

# ---- The libraries: one set of objects serves both ----------------------------------------------

set(layers base os log store lock protocol txn recovery db sql)
list(TRANSFORM layers REPLACE ".+" "src/\\0/*.c" OUTPUT_VARIABLE patterns)
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS ${patterns})

add_library(twophase_objects OBJECT ${library_sources})
set_target_properties(twophase_objects PROPERTIES
  POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_compile_options(twophase_objects PRIVATE -fno-semantic-interposition)
target_include_directories(twophase_objects SYSTEM PRIVATE "${TWOPHASE_XXHASH_DIR}")
target_link_libraries(twophase_objects PRIVATE Threads::Threads)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(src/base/hash_avx2.c PROPERTIES COMPILE_OPTIONS -mavx2)
endif()

add_library(twophase SHARED $<TARGET_OBJECTS:twophase_objects>)
add_library(twophase_static STATIC $<TARGET_OBJECTS:twophase_objects>)
set_target_properties(twophase PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
set_target_properties(twophase_static PROPERTIES OUTPUT_NAME twophase)
foreach(library twophase twophase_static)
  add_library(twophase::${library} ALIAS ${library})
  target_include_directories(${library} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
  target_link_libraries(${library} PUBLIC Threads::Threads PRIVATE m)
endforeach()

# ---- The program --------------------------------------------------------------------------------

if(TWOPHASE_PROGRAM)
  # A library of their own, since the comparison with other engines runs the same workloads.
  file(GLOB workload_sources CONFIGURE_DEPENDS src/bench/*.c)
  add_library(twophase_workloads STATIC ${workload_sources})
  target_link_libraries(twophase_workloads PUBLIC twophase_static m)

  find_package(PkgConfig)
  if(PKG_CONFIG_FOUND)
    pkg_check_modules(JANSSON IMPORTED_TARGET jansson>=2.14)
  endif()
  if(NOT JANSSON_FOUND)
    message(FATAL_ERROR "The program needs Jansson 2.14 and pkg-config (Debian: libjansson-dev, "
                        "pkgconf). Install them, or configure with -DTWOPHASE_PROGRAM=OFF.")
  endif()

  file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS src/cli/*.c)
  add_executable(twophase_program ${program_sources})
  set_target_properties(twophase_program PROPERTIES OUTPUT_NAME twophase)
  target_link_libraries(twophase_program PRIVATE twophase_workloads PkgConfig::JANSSON)

  # A folder that needs a library of its own finds it, and adds itself to the program.
  file(GLOB parts CONFIGURE_DEPENDS src/*/CMakeLists.txt)
  foreach(part IN LISTS parts)
    cmake_path(GET part PARENT_PATH directory)
    add_subdirectory("${directory}")
  endforeach()
endif()

if(TWOPHASE_INSTALL)
  include(cmake/install.cmake)
endif()

if(PROJECT_IS_TOP_LEVEL AND TWOPHASE_PROGRAM)
  add_subdirectory(examples)
  add_subdirectory(bench)
  add_subdirectory(bench/explain)
  if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
  endif()
endif()
