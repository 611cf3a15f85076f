#!/bin/sh
# With BUILD_TESTING off, nothing looks for cmocka or other engines, and the defaults suit users.
# shellcheck source-path=SCRIPTDIR
. "$(dirname "$0")/common.sh"

"$CMAKE" -S "$SOURCE_DIR" -B build -DBUILD_TESTING=OFF
! grep -Ei '^[a-z_]*(cmocka|lmdb|berkeley)' build/CMakeCache.txt || fail "a test's package is sought"
grep -q -e ' -O2 -g ' build/compile_commands.json || fail "the default build is not optimized"
! grep -F -e -Werror build/compile_commands.json || fail "warnings are errors by default"
