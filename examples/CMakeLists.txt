# What `make run` runs.
add_executable(twophase_demo demo.c bank.c)
target_link_libraries(twophase_demo PRIVATE twophase::twophase_static)
