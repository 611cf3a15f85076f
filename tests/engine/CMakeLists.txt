# Tests through the public header alone. Each file is one topic and one program.
file(GLOB topics CONFIGURE_DEPENDS *.c)
foreach(source IN LISTS topics)
  cmake_path(GET source STEM topic)
  twophase_add_test(engine_${topic} "${source}")
endforeach()
