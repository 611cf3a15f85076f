#!/bin/sh
# An installed tree works through find_package.
# shellcheck source-path=SCRIPTDIR
. "$(dirname "$0")/common.sh"

install_twophase
try_cmake_consumer "-DCMAKE_PREFIX_PATH=$prefix" "-DWANTED_VERSION=$VERSION"
