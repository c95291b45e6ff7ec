add_library(abi_layouts SHARED layouts.cpp)
target_link_libraries(abi_layouts PRIVATE vms::core)
target_compile_options(abi_layouts PRIVATE -g)
set_target_properties(abi_layouts PROPERTIES CXX_VISIBILITY_PRESET default)
