pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
if(NOT CMOCKA_FOUND)
  message(FATAL_ERROR "The tests need cmocka (Debian: libcmocka-dev). "
                      "Install it, or configure with -DBUILD_TESTING=OFF.")
endif()

# Tests include shared helpers as "support/NAME.h".
include_directories(.)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(twophase_test_support STATIC ${support_sources})
target_link_libraries(twophase_test_support PUBLIC twophase_static PkgConfig::CMOCKA)

# A sanitizer's finding must not pass for the exit status 1 that a test may expect of a command.
# The usual quarantine of 256 MiB doubles the time of tests that allocate much, in page faults.
set(sanitizer_options ASAN_OPTIONS=exitcode=99:quarantine_size_mb=32
  UBSAN_OPTIONS=exitcode=99:print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1)

# A cmocka program, built and registered under one name. TWOPHASE_PROGRAM is the path of the
# twophase program; a test that runs it adds a dependency on twophase_program. The time limit only
# ends a hang.
function(twophase_add_test name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE twophase_test_support)
  target_compile_definitions(${name} PRIVATE "TWOPHASE_PROGRAM=\"$<TARGET_FILE:twophase_program>\"")
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 ENVIRONMENT "${sanitizer_options}")
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH directory)
  add_subdirectory("${directory}")
endforeach()
