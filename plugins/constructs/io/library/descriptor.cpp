// Reading and writing, on the caller's side.
#include <vms/io.hpp>

namespace vms::io {

template <class Call, class Span>
std::size_t descriptor::on_file(Call call, Span span, const char* action, site_type site) {
  interface::slot* const kept = held_.slot;
  const auto until_uninterrupted = [&] {
    for (;;) {
      const ssize_t count = call(kept->number, span.data(), span.size());
      if (count >= 0) return static_cast<std::size_t>(count);
      if (const int number = errno; number != EINTR) throw error(action, number);
    }
  };
  const auto give_back = [](interface::slot* slot) {
    plugin::call<interface>(*slot, interface::give_back{});
  };
  perform(interface::borrow{}, nullptr, site);
  const std::unique_ptr<interface::slot, decltype(give_back)> borrowed(kept);
  return blocking(until_uninterrupted, site);
}

std::optional<std::size_t> descriptor::read_some(room buffer, const wait_limit* limit,
                                                 site_type site) {
  plugin::give_way();
  if (held_.is_file) return on_file(::read, buffer, "cannot read from a file", site);
  interface::read request {
    {}, buffer, limit != nullptr
  };
  if (!perform(request, limit, site)) return std::nullopt;
  return request.count;
}

std::size_t descriptor::write_all(bytes data, const wait_limit* limit, site_type site) {
  plugin::give_way();
  interface::write request {
    {}, data
  };
  auto& left = request.left;
  if (held_.is_file) {
    while (!left.empty()) {
      left = left.subspan(on_file(::write, left, "cannot write to a file", site));
    }
  } else {
    perform(request, limit, site);
  }
  return data.size() - left.size();
}

}  // namespace vms::io
