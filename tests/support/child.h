/* child.h: work in another process, which may die. Start one only while no database is open: a
 * child must not inherit the lock, or a mutex that a background thread holds. */
#ifndef TP_TESTS_SUPPORT_CHILD_H
#define TP_TESTS_SUPPORT_CHILD_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

/* The child asserts with check.h. When `run` returns it exits at once, closing nothing. */
pid_t test_child_start(void (*run)(void *context), void *context);

/* Waits for the child, and fails unless `run` returned. */
void test_child_join(pid_t child);

/* Sends SIGKILL and waits. Fails if the child had ended in any other way. */
void test_child_kill(pid_t child);

/* True until the child ends. It must still be joined or killed. */
bool test_child_is_running(pid_t child);

/* Zeroed memory that later children share with their parent, and that outlives them. */
void *test_share(size_t size);
void test_unshare(void *memory, size_t size);

#endif
