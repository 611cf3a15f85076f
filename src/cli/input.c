#include "cli/input.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"

static tp_status unreadable(const cli_input *input)
{
    return TP_FAIL(TP_IO, "cannot read %s: %s", input->name.text, strerror(errno));
}

tp_status cli_input_open(const char *path, cli_input *input)
{
    *input = (cli_input){.descriptor = STDIN_FILENO, .name = {"standard input"}};
    if (path != NULL && strcmp(path, "-") != 0) {
        input->name = tp_quote_text(path);
        input->descriptor = open(path, O_RDONLY | O_CLOEXEC);
        if (input->descriptor < 0)
            return unreadable(input);
        input->owned = true;
    }
    struct stat about;
    if (fstat(input->descriptor, &about) == 0 && S_ISREG(about.st_mode))
        input->size = (uint64_t)about.st_size;
    return TP_OK;
}

void cli_input_close(cli_input *input)
{
    if (input->owned)
        close(input->descriptor);
    input->owned = false;
}

tp_status cli_input_read(cli_input *input, void *data, size_t size, size_t *got)
{
    ssize_t count;
    *got = 0;
    do
        count = read(input->descriptor, data, size);
    while (count < 0 && errno == EINTR);
    if (count < 0)
        return unreadable(input);
    *got = (size_t)count;
    input->offset += *got;
    return TP_OK;
}
