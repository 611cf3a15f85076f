#!/bin/sh
# README.md's first C program compiles, and prints the first text block that follows it.
# shellcheck source-path=SCRIPTDIR
. "$(dirname "$0")/common.sh"

awk '
    file != "" && /^```/ { file = ""; next }
    file != "" { print > file }
    blocks == 0 && /^```c$/ { file = "example.c"; blocks++ }
    blocks == 1 && /^```text$/ { file = "expected"; blocks++ }
' "$SOURCE_DIR/README.md"
[ -s example.c ] || fail "README.md has no C program"
[ -s expected ] || fail "README.md does not show what its program prints"

install_twophase
compile "$CC" -std=c11 example.c -o example
./example >printed
diff expected printed || fail "README.md (<) and its program (>) differ"
