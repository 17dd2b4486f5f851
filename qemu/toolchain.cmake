# For `cmake --toolchain`: builds with bellows-cc, and runs tests with bellows-run.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR x86_64)
set(CMAKE_C_COMPILER "${CMAKE_CURRENT_LIST_DIR}/cc")
set(CMAKE_CXX_COMPILER "${CMAKE_CURRENT_LIST_DIR}/cc")
set(CMAKE_CROSSCOMPILING_EMULATOR sh -c [[image=$1 && shift && exec "$0" --image "$image" -- "$@"]]
    "${CMAKE_CURRENT_LIST_DIR}/run")

# Libraries, headers and packages are looked for only under CMAKE_PREFIX_PATH, and never among the host's.
list(APPEND CMAKE_FIND_ROOT_PATH "${CMAKE_CURRENT_LIST_DIR}" ${CMAKE_PREFIX_PATH})
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
