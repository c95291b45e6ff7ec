vms_add_test(message channel_test.cpp select_test.cpp mailbox_test.cpp model_test.cpp
             interleaving_test.cpp)
if(NOT VMS_SANITIZE)
  target_sources(message_test PRIVATE allocation_test.cpp)
endif()

add_library(message_test_library MODULE library.cpp)
target_link_libraries(message_test_library PRIVATE vms::vms)
add_dependencies(message_test message_test_library)
target_link_libraries(message_test PRIVATE ${CMAKE_DL_LIBS})
target_compile_definitions(message_test PRIVATE LIBRARY="$<TARGET_FILE:message_test_library>")
