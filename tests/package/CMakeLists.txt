# Tests that use twophase as another project would. A sanitized library cannot be used that way.
if(TWOPHASE_SANITIZE OR NOT TWOPHASE_INSTALL)
  return()
endif()

set(environment
  "SOURCE_DIR=${PROJECT_SOURCE_DIR}" "BUILD_DIR=${PROJECT_BINARY_DIR}" "VERSION=${PROJECT_VERSION}"
  "LIBDIR=${CMAKE_INSTALL_LIBDIR}" "CMAKE=${CMAKE_COMMAND}" "CC=${CMAKE_C_COMPILER}")
foreach(topic exports fetch_content find_package pkg_config readme without_tests)
  add_test(NAME package_${topic} COMMAND sh "${CMAKE_CURRENT_SOURCE_DIR}/${topic}.sh")
  set_tests_properties(package_${topic} PROPERTIES TIMEOUT 600 ENVIRONMENT "${environment}")
endforeach()

# Compiled here only so that it gets the project's warnings and lint.
add_library(twophase_consumer OBJECT consumer/consumer.c)
