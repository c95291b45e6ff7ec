find_package(CLI11 REQUIRED)
vms_add_example(echo echo.cpp)
target_link_libraries(example_echo PRIVATE CLI11::CLI11)
