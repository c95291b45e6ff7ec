#include <future>

#include <vms/check.hpp>
#include <vms/runtime.hpp>

#include "check/search.hpp"
#include "drivers/check_driver.hpp"
#include "runtime/life_cycle.hpp"

vms::check_result vms::detail::check_function(const check_options& chosen, std::size_t size,
                                              function_ref test, std::source_location site) {
  using namespace core;
  run_record record(validate(chosen));
  chooser choices(record);
  event started;
  std::packaged_task<check_result(const std::function<void()>&)> searching(
      [&](const auto& execute) {
        started.wait();
        return search(chosen, record, execute);
      });
  std::future<check_result> result = searching.get_future();
  const repeated_test repeated{test, pack(site), chosen.time_limit, std::ref(searching)};

  const std::uint64_t serial_number = start_explicitly(
      resolve(chosen.runtime, sizeof(options) + size - sizeof chosen),
      {[&](engine& runtime) { return make_function_checker(runtime, choices, repeated); },
       {},
       true});
  started.set();
  result.wait();
  stop_runtime(serial_number);
  return result.get();
}
