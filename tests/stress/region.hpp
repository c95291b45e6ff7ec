#pragma once

#include <functional>

/// Runs one OpenMP region of random directives, whose threads now and then call `use_vms`. A wrong
/// result ends the process.
void play_region(unsigned seed, const std::function<void()>& use_vms);
