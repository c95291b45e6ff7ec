# The programs are GCC's, as they come from a build that knows nothing of VMS.
if(NOT VMS_BUILD_APPS OR NOT CMAKE_C_COMPILER_ID STREQUAL "GNU" OR VMS_SANITIZE OR CMAKE_CROSSCOMPILING)
  return()
endif()
vms_add_test(openmp openmp_test.cpp)
target_compile_definitions(openmp_test PRIVATE VMS="$<TARGET_FILE:vms_command>"
  PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/openmp_" CASES_SOURCE="${CMAKE_CURRENT_SOURCE_DIR}/cases.c")
add_dependencies(openmp_test vms_command)

# They are written in OpenMP 4.5, parts of which newer compilers call deprecated.
add_compile_options(-Wno-deprecated-openmp)

# Builds the program openmp_NAME, and links it with what follows.
function(openmp_program name source)
  add_executable(openmp_${name} ${source})
  target_compile_options(openmp_${name} PRIVATE -fopenmp -g1)
  target_link_libraries(openmp_${name} PRIVATE -fopenmp ${ARGN})
  add_dependencies(openmp_test openmp_${name})
endfunction()

openmp_program(constructs constructs.c)
openmp_program(cases cases.c m)
openmp_program(corners corners.c m)
openmp_program(mixed mixed.cpp vms::vms)
openmp_program(checked_constructs constructs.c vms::checked)
openmp_program(checked_cases cases.c m vms::checked)
openmp_program(later_version later_version.c)
openmp_program(static later_version.c -static)
execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=libgomp.so.1
                OUTPUT_VARIABLE gomp OUTPUT_STRIP_TRAILING_WHITESPACE)
get_filename_component(gomp_folder ${gomp} DIRECTORY)
openmp_program(rpath cases.c m -Wl,--disable-new-dtags,-rpath,${gomp_folder})

add_library(openmp_extension MODULE cases.c)
target_compile_options(openmp_extension PRIVATE -fopenmp)
target_link_libraries(openmp_extension PRIVATE -fopenmp m)
target_link_options(openmp_extension PRIVATE LINKER:--enable-new-dtags)  # An RPATH would come first.
add_executable(openmp_interpreter interpreter.c)
target_link_libraries(openmp_interpreter PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(openmp_test openmp_extension openmp_interpreter)
target_compile_definitions(openmp_test PRIVATE EXTENSION="$<TARGET_FILE:openmp_extension>")

# The tests of what is not installed are skipped.
find_library(LLVM_OPENMP_LIBRARY libomp.so.5)
if(LLVM_OPENMP_LIBRARY)
  openmp_program(llvm later_version.c ${LLVM_OPENMP_LIBRARY})
  target_link_options(openmp_llvm PRIVATE LINKER:--as-needed)
endif()

find_library(FFTW_LIBRARY fftw3)
find_library(FFTW_OPENMP_LIBRARY fftw3_omp)
find_library(OPENMP_BLAS_LIBRARY openblas-openmp/libopenblas.so.0)
if(FFTW_LIBRARY AND FFTW_OPENMP_LIBRARY AND OPENMP_BLAS_LIBRARY)
  openmp_program(libraries libraries.c ${FFTW_OPENMP_LIBRARY} ${FFTW_LIBRARY} ${OPENMP_BLAS_LIBRARY})
endif()

find_program(GFORTRAN_COMMAND gfortran)
if(GFORTRAN_COMMAND)
  set(program ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/openmp_fortran)
  add_custom_command(OUTPUT ${program} DEPENDS constructs.f90
    COMMAND ${GFORTRAN_COMMAND} -fopenmp ${CMAKE_CURRENT_SOURCE_DIR}/constructs.f90 -o ${program})
  target_sources(openmp_test PRIVATE ${program})
endif()
