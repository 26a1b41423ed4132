# The library as fetalbeat::kernels, or as a component under ESP-IDF. See docs/porting.md.
if(ESP_PLATFORM)
  idf_component_register(SRC_DIRS src INCLUDE_DIRS include)
  include(${CMAKE_CURRENT_LIST_DIR}/kconfig.cmake)
  target_compile_definitions(${COMPONENT_LIB} PUBLIC ${FETALBEAT_DEFINITIONS})
  return()
endif()

cmake_minimum_required(VERSION 3.16...3.31)

file(STRINGS include/fetalbeat/version.h version REGEX "^#define FB_VERSION_")
string(REGEX MATCHALL "[0-9]+" version "${version}")
list(JOIN version . version)
project(fetalbeat VERSION ${version} LANGUAGES C)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# A parent project's plain variable wins over the cache.
macro(fetalbeat_setting name default type help)
  if(NOT DEFINED ${name})
    set(${name} ${default} CACHE ${type} "${help}")
  endif()
endmacro()
fetalbeat_setting(FB_MAX_ABDOMINAL 5 STRING "The most abdominal leads: 1 to 5")
fetalbeat_setting(FB_MAX_CHEST 3 STRING "The most chest leads: 0 to 3")
fetalbeat_setting(FB_WITH_CLASSIC ON BOOL "Keep the reference canceller and Pan-Tompkins")
fetalbeat_setting(FB_WITH_UTERUS ON BOOL "Keep uterine activity")
if(NOT FB_MAX_ABDOMINAL MATCHES "^[1-5]$" OR NOT FB_MAX_CHEST MATCHES "^[0-3]$")
  message(FATAL_ERROR "FB_MAX_ABDOMINAL takes 1 to 5 and FB_MAX_CHEST 0 to 3, not "
                      "${FB_MAX_ABDOMINAL} and ${FB_MAX_CHEST}.")
endif()

file(GLOB sources CONFIGURE_DEPENDS src/*.c)
add_library(fetalbeat_kernels STATIC ${sources})
add_library(fetalbeat::kernels ALIAS fetalbeat_kernels)
set_target_properties(fetalbeat_kernels PROPERTIES EXPORT_NAME kernels C_STANDARD 11)
target_include_directories(fetalbeat_kernels PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_definitions(fetalbeat_kernels PUBLIC
  FB_MAX_ABDOMINAL=${FB_MAX_ABDOMINAL} FB_MAX_CHEST=${FB_MAX_CHEST}
  FB_WITH_CLASSIC=$<BOOL:${FB_WITH_CLASSIC}> FB_WITH_UTERUS=$<BOOL:${FB_WITH_UTERUS}>)
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
  # So that --gc-sections can drop what a program does not call.
  target_compile_options(fetalbeat_kernels PRIVATE -ffunction-sections -fdata-sections)
endif()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/fetalbeat)
write_basic_package_version_file(fetalbeatConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS fetalbeat_kernels EXPORT fetalbeat ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT fetalbeat NAMESPACE fetalbeat:: FILE fetalbeatConfig.cmake
  DESTINATION ${package_folder})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/fetalbeatConfigVersion.cmake
  DESTINATION ${package_folder})
