# radodo::radodo is the static library, and radodo::shared the shared one.
if(NOT TARGET radodo::radodo)
  get_filename_component(_radodo_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
  string(REPLACE " " ";" _radodo_system_libraries "@SYSTEM_LIBRARIES@")

  add_library(radodo::radodo STATIC IMPORTED)
  set_target_properties(radodo::radodo PROPERTIES
    IMPORTED_LOCATION "${_radodo_prefix}/lib/libradodo.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_radodo_prefix}/include"
    INTERFACE_LINK_LIBRARIES "${_radodo_system_libraries}")

  add_library(radodo::shared SHARED IMPORTED)
  set_target_properties(radodo::shared PROPERTIES
    IMPORTED_LOCATION "${_radodo_prefix}/lib/@SONAME@"
    IMPORTED_SONAME "@SONAME@"
    INTERFACE_INCLUDE_DIRECTORIES "${_radodo_prefix}/include")

  unset(_radodo_prefix)
  unset(_radodo_system_libraries)
endif()
