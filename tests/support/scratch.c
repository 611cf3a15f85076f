#include "support/scratch.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/check.h"
#include "support/data.h"

test_path test_path_join(const char *directory, const char *name)
{
    test_path path;
    int length = snprintf(path.text, sizeof path.text, "%s/%s", directory, name);
    assert_that(length > 0 && (size_t)length < sizeof path.text);
    return path;
}

test_path test_scratch_make(void)
{
    const char *parent = getenv("TMPDIR");
    if (parent == NULL || *parent == '\0')
        parent = "/tmp";
    test_path path = test_path_join(parent, "twophase-test-XXXXXX");
    if (mkdtemp(path.text) == NULL)
        fail_with("cannot make a directory in %s", parent);
    return path;
}

typedef void visitor(const char *path, const char *name, void *context);

/* Returns the number of entries. `visit` may be NULL. */
static size_t visit_entries(const char *path, visitor *visit, void *context)
{
    DIR *directory = opendir(path);
    if (directory == NULL)
        fail_with("cannot list %s", path);
    size_t count = 0;
    for (struct dirent *entry = readdir(directory); entry != NULL; entry = readdir(directory)) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        count++;
        if (visit != NULL)
            visit(test_path_join(path, entry->d_name).text, entry->d_name, context);
    }
    assert_that(closedir(directory) == 0);
    return count;
}

static bool is_directory(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static void remove_entry(const char *path, const char *name, void *context)
{
    (void)name;
    if (is_directory(path))
        visit_entries(path, remove_entry, context);
    if (remove(path) != 0)
        fail_with("cannot remove %s", path);
}

void test_remove_tree(const char *path)
{
    if (test_path_exists(path))
        remove_entry(path, NULL, NULL);
}

static void copy_entry(const char *path, const char *name, void *context)
{
    const test_path *parent = context;
    test_path copy = test_path_join(parent->text, name);
    if (is_directory(path)) {
        test_copy_tree(path, copy.text);
        return;
    }
    size_t size = 0;
    uint8_t *contents = test_read_file(path, &size);
    test_write_file(copy.text, (tp_bytes){contents, size});
    free(contents);
}

void test_copy_tree(const char *from, const char *to)
{
    test_path parent = test_path_join(to, ".");
    assert_that(mkdir(to, 0700) == 0);
    visit_entries(from, copy_entry, &parent);
}

static void add_size(const char *path, const char *name, void *context)
{
    (void)name;
    uint64_t *total = context;
    struct stat status;
    if (is_directory(path))
        visit_entries(path, add_size, total);
    else if (lstat(path, &status) == 0) /* an open database may have just removed it */
        *total += (uint64_t)status.st_size;
}

uint64_t test_tree_bytes(const char *path)
{
    uint64_t total = 0;
    add_size(path, NULL, &total);
    return total;
}

size_t test_count_entries(const char *directory)
{
    return visit_entries(directory, NULL, NULL);
}

bool test_path_exists(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0;
}

uint8_t *test_read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        fail_with("cannot open %s", path);
    *size = test_tree_bytes(path);
    uint8_t *contents = test_allocate(*size);
    assert_equal(fread(contents, 1, *size, file), *size);
    assert_that(fclose(file) == 0);
    return contents;
}

void test_write_file(const char *path, tp_bytes contents)
{
    FILE *file = fopen(path, "wb");
    if (file == NULL)
        fail_with("cannot create %s", path);
    assert_equal(fwrite(contents.data, 1, contents.size, file), contents.size);
    assert_that(fclose(file) == 0);
}
