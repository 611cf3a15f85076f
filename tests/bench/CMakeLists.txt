foreach(topic statistics workloads)
  twophase_add_test(bench_${topic} ${topic}.c)
  target_link_libraries(bench_${topic} PRIVATE twophase_workloads)
endforeach()

twophase_add_test(bench_programs programs.c)
target_link_libraries(bench_programs PRIVATE twophase_test_shell)
add_dependencies(bench_programs twophase_demo)
target_compile_definitions(bench_programs PRIVATE "DEMO_PROGRAM=\"$<TARGET_FILE:twophase_demo>\"")
if(TARGET twophase_compare)
  add_dependencies(bench_programs twophase_compare)
  target_compile_definitions(bench_programs PRIVATE
    "COMPARE_PROGRAM=\"$<TARGET_FILE:twophase_compare>\"")
endif()
