find_package(CLI11 REQUIRED)
vms_add_example(echo echo.cpp)
target_link_libraries(example_echo PRIVATE CLI11::CLI11)
target_compile_options(example_echo PRIVATE -Og)  # Its time is the kernel's, and CLI11 is slow to optimise.
