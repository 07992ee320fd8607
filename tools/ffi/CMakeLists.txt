# Builds and installs the C libraries, the headers, a CMake package and a pkg-config file. docs/c.md is the guide.
cmake_minimum_required(VERSION 3.16)

set(header ${CMAKE_CURRENT_LIST_DIR}/include/boltline.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
file(READ ${header} declarations)
string(REGEX MATCH "#define BOLTLINE_VERSION \"([0-9.]+)" _ "${declarations}")
project(Boltline VERSION ${CMAKE_MATCH_1} DESCRIPTION "Order routing for BSE, for C and C++" LANGUAGES C)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(BOLTLINE_PREBUILT "" CACHE FILEPATH "A libboltline.a of this checkout. If it is empty, Cargo builds one")
set(BOLTLINE_PROFILE release CACHE STRING "Cargo's profile: release, or bench to optimise the library as a whole")

# What Rust's standard library needs.
set(system_libraries pthread dl m rt util)

if(BOLTLINE_PREBUILT)
    set(archive ${BOLTLINE_PREBUILT})
else()
    find_program(BOLTLINE_CARGO cargo HINTS $ENV{HOME}/.cargo/bin)
    if(NOT BOLTLINE_CARGO)
        message(FATAL_ERROR "cargo was not found: install Rust, or name a libboltline.a in BOLTLINE_PREBUILT")
    endif()
    get_filename_component(target ${PROJECT_SOURCE_DIR}/../../target ABSOLUTE)
    set(BOLTLINE_TARGET_DIR ${target} CACHE PATH "Where Cargo builds")
    # Cargo's own profiles share two folders.
    string(REGEX REPLACE "^bench$" release folder ${BOLTLINE_PROFILE})
    string(REGEX REPLACE "^(dev|test)$" debug folder ${folder})
    set(archive ${PROJECT_BINARY_DIR}/libboltline.a)
    add_custom_target(
        boltline_cargo
        COMMAND ${BOLTLINE_CARGO} build --locked -p boltline-ffi --profile ${BOLTLINE_PROFILE}
                --target-dir ${BOLTLINE_TARGET_DIR}
        COMMAND ${CMAKE_COMMAND} -E copy_if_different ${BOLTLINE_TARGET_DIR}/${folder}/libboltline.a ${archive}
        BYPRODUCTS ${archive}
        WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
        USES_TERMINAL VERBATIM)
endif()

# The shared library is linked here, from the static one. Cargo's own has no SONAME, since Cargo makes no file of that
# name, and programs that are linked in its folder would not start.
string(REGEX REPLACE "//[^\n]*" "" declarations "${declarations}")
string(REGEX MATCHALL "boltline_[a-z_]+\\(" functions "${declarations}")
list(TRANSFORM functions REPLACE "\\(" "")
list(REMOVE_ITEM functions boltline_init)
list(TRANSFORM functions PREPEND "LINKER:--require-defined=" OUTPUT_VARIABLE required)
add_library(shared SHARED cmake/shared.c)
target_link_libraries(shared PRIVATE ${archive} ${system_libraries})
target_link_options(shared PRIVATE ${required} LINKER:--gc-sections,--no-undefined,-z,relro,-z,now
                    LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
target_include_directories(shared INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Structs grow and numbers keep their meaning, so the SONAME does not follow the release.
set_target_properties(shared PROPERTIES OUTPUT_NAME boltline VERSION ${PROJECT_VERSION} SOVERSION 0)
if(TARGET boltline_cargo)
    add_dependencies(shared boltline_cargo)
endif()

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/Boltline)
configure_package_config_file(cmake/BoltlineConfig.cmake.in BoltlineConfig.cmake INSTALL_DESTINATION ${package_dir}
                              PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(BoltlineConfigVersion.cmake COMPATIBILITY SameMajorVersion)

# The paths are relative to the file, so that `cmake --install --prefix` holds.
file(RELATIVE_PATH headers_from_libdir ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN system_libraries " -l" private_libraries)
configure_file(cmake/boltline.pc.in boltline.pc @ONLY)

install(TARGETS shared EXPORT BoltlineTargets LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(FILES ${archive} DESTINATION ${CMAKE_INSTALL_LIBDIR} RENAME libboltline.a)
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT BoltlineTargets NAMESPACE Boltline:: DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/BoltlineConfig.cmake ${PROJECT_BINARY_DIR}/BoltlineConfigVersion.cmake
        DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/boltline.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES valgrind.supp DESTINATION ${CMAKE_INSTALL_DATADIR}/boltline)
