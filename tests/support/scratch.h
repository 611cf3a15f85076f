/* scratch.h: temporary directories under TMPDIR, and the files in them. */
#ifndef TP_TESTS_SUPPORT_SCRATCH_H
#define TP_TESTS_SUPPORT_SCRATCH_H

#include "twophase.h"

typedef struct {
    char text[1024];
} test_path;

test_path test_path_join(const char *directory, const char *name);

/* A new, empty directory. */
test_path test_scratch_make(void);

/* Removes a file, or a directory with all that it holds. A missing one is no error. */
void test_remove_tree(const char *path);

/* Copies a directory and all that it holds to a path that does not exist yet. */
void test_copy_tree(const char *from, const char *to);

/* The sum of the sizes of a directory's files, at any depth. */
uint64_t test_tree_bytes(const char *path);

size_t test_count_entries(const char *directory);
bool test_path_exists(const char *path);

/* The caller frees the result. */
uint8_t *test_read_file(const char *path, size_t *size);
void test_write_file(const char *path, tp_bytes contents);

#endif
