#!/bin/sh
# An installed tree works through pkg-config, from C and C++, and so does its program.
# shellcheck source-path=SCRIPTDIR
. "$(dirname "$0")/common.sh"

install_twophase
[ "$(pkg-config --modversion twophase)" = "$VERSION" ] || fail "the .pc file has another version"

compile "$CC" -std=c99 "$consumer/consumer.c" -o from_c
needs_shared_library from_c || fail "the program does not name the library by its SONAME"
run_consumer ./from_c

compile "${CXX:-c++}" -std=c++11 -x c++ "$consumer/consumer.c" -o from_cpp
run_consumer ./from_cpp

[ "$("$prefix/bin/twophase" get db greetings english)" = hello ] || fail "the program misread"

# With the shared library gone, the same flags must link the static one.
rm "$prefix/$LIBDIR"/libtwophase.so*
compile "$CC" "$consumer/consumer.c" -o from_archive
run_consumer ./from_archive
