#!/bin/sh
# twophase works as a subproject fetched from a git URL, and changes nothing in its parent.
# shellcheck source-path=SCRIPTDIR
. "$(dirname "$0")/common.sh"

# A repository of its own, since the sources may have come without one or be ahead of it.
for variable in $(git rev-parse --local-env-vars); do
    unset "$variable"
done
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
mkdir origin
for part in CMakeLists.txt LICENSE bench cmake examples include src tests; do
    cp -R "$SOURCE_DIR/$part" origin
done
git -C origin init -q -b main
git -C origin add .
git -C origin -c user.name=Test -c user.email=test@example.invalid commit -q -m "Add the sources"

try_cmake_consumer "-DGIT_URL=file://$scratch/origin" -DBUILD_TESTING=ON \
    -DCMAKE_EXPORT_COMPILE_COMMANDS=ON

commands=build/compile_commands.json
! grep -F -e -Werror $commands || fail "warnings are errors in a user's build"
! grep -F twophase-src/tests $commands || fail "twophase's tests are built"
grep '"command".*consumer\.c' $commands >parent
! grep -E -e '-W|-O|-std=|_GNU_SOURCE|twophase-src/src' parent || fail "flags reach the parent"
