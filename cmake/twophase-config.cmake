# Defines twophase::twophase (shared) and twophase::twophase_static.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/twophase-targets.cmake")
