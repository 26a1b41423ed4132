# Lets FetchContent and add_subdirectory take the whole repository. The library is in kernels_c.
cmake_minimum_required(VERSION 3.16...3.31)
project(fetalbeat_repository LANGUAGES C)
add_subdirectory(kernels_c)
