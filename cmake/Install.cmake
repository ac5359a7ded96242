# What `cmake --install` and the Debian package hold. The component "runtime" is the command and the
# proto; "development" is what find_package(trmpc) needs.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

install(TARGETS trmpc COMPONENT runtime)
install(DIRECTORY proto/trmpc DESTINATION ${CMAKE_INSTALL_DATADIR}/trmpc/proto COMPONENT runtime)
install(DIRECTORY problems DESTINATION ${CMAKE_INSTALL_DATADIR}/trmpc COMPONENT runtime)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright COMPONENT runtime)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/trmpc)

# Exports trmpc_`name` as trmpc::`name`, with the internal libraries that it is made of. Each name
# has a file of its own, so that a program which wants only the client needs no LLVM.
function(trmpc_export name headers)
  set_target_properties(trmpc_${name} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(trmpc_${name} INTERFACE cxx_std_20)
  foreach(part IN LISTS ARGN)
    set_target_properties(trmpc_${part} PROPERTIES EXPORT_NAME internal_${part})
  endforeach()
  list(TRANSFORM ARGN PREPEND trmpc_)
  install(TARGETS trmpc_${name} ${ARGN} EXPORT trmpc-${name}
          ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR}/trmpc COMPONENT development
          INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY ${headers}/ TYPE INCLUDE COMPONENT development)
  install(EXPORT trmpc-${name} NAMESPACE trmpc:: DESTINATION ${package_directory}
          COMPONENT development)
endfunction()

trmpc_export(core core/include base codegen estimation graph language mechanics plans
             refinement sampling search solver)
trmpc_export(client clients/cpp/include proto)

configure_package_config_file(cmake/trmpc-config.cmake.in trmpc-config.cmake
                              INSTALL_DESTINATION ${package_directory}
                              PATH_VARS CMAKE_INSTALL_DATADIR)
write_basic_package_version_file(trmpc-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/trmpc-config.cmake
              ${PROJECT_BINARY_DIR}/trmpc-config-version.cmake
        DESTINATION ${package_directory} COMPONENT development)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The trmpc project" CACHE STRING "The Debian package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
    "The server and its tools, the proto, and the C++ client and core libraries.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Only programs that link the libraries need these; a robot that runs the server does not.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "libabsl-dev, libfmt-dev, libgrpc++-dev, libhwy-dev, liblbfgs-dev, libprotobuf-dev, \
libutf8proc-dev, libzstd-dev, llvm-19-dev, pkg-config, zlib1g-dev")
include(CPack)
