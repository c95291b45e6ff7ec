// Does not link libvms, and meets it only through an extension, as Python would.
#include <dlfcn.h>

int main(int /*argc*/, char** argv) {
  for (int round = 0; round < 2; ++round) {
    void* const extension = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
    if (extension == nullptr) return 1;
    if (reinterpret_cast<int (*)(int)>(dlsym(extension, "sum_below"))(100) != 4950) return 2;
    dlclose(extension);
  }
}
