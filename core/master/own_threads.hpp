// The threads that VMS starts. They take no signal that is meant for the process, and a master is
// pinned. Whatever such a thread starts in turn should inherit neither.
#pragma once

#include <csignal>
#include <functional>
#include <thread>

namespace vms::core {

/// Throws resource_error, naming `purpose`, if the system refuses.
std::thread start_thread(const char* purpose, std::function<void()> body);

/// Gives one of VMS's threads the CPUs and the signal mask of an ordinary one, until each beginning
/// has had its end, in any order. They do nothing on any other thread, and leave a mask that the
/// program has changed.
void begin_ordinary_spell() noexcept;
void end_ordinary_spell() noexcept;

/// Whether only VMS keeps the calling thread from taking this signal.
bool hides_signal(int number) noexcept;

/// In the child of a fork. Async-signal-safe.
void become_ordinary_thread() noexcept;

}  // namespace vms::core
