#pragma once

#include <stdexcept>

#include <vms/plugin/abi.h>

namespace vms {

/// The base of every error that VMS throws.
class VMS_API error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A plugin is missing, is broken, or does not fit this library.
class VMS_API plugin_error : public error {
 public:
  using error::error;
};

/// An option is wrong, or a call breaks a construct's rules.
class VMS_API usage_error : public error {
 public:
  using error::error;
};

/// The system refused a stack, a thread or a descriptor.
class VMS_API resource_error : public error {
 public:
  using error::error;
};

/// Nothing can ever end a wait. The message lists who waits for what.
class VMS_API deadlock_error : public error {
 public:
  using error::error;
};

}  // namespace vms
