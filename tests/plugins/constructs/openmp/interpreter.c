/* Meets OpenMP only through an extension, as Python would, and runs that one's `main`. */
#include <dlfcn.h>

#include "expect.h"

int main(int argc, char** argv) {
  for (int round = 0; round < 2; ++round) {
    void* const extension = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
    if (extension == NULL) puts(dlerror());
    EXPECT(extension != NULL);
    int (*run)(int, char**) = NULL;
    *(void**)&run = dlsym(extension, "main");
    run(argc - 1, argv + 1);
    dlclose(extension);
  }
}
