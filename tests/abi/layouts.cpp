// Programs and plugins share these types without libvms, whose symbols therefore do not show them
// to abidiff. Those of this library do. A request is numbered by its place in its list.
#include <vms/detail/core_view.hpp>
#include <vms/plugin/interfaces/flow.hpp>
#include <vms/plugin/interfaces/future.hpp>
#include <vms/plugin/interfaces/graph.hpp>
#include <vms/plugin/interfaces/io.hpp>
#include <vms/plugin/interfaces/iterate.hpp>
#include <vms/plugin/interfaces/message.hpp>
#include <vms/plugin/interfaces/mpi.hpp>
#include <vms/plugin/interfaces/mutex.hpp>
#include <vms/plugin/interfaces/spawn.hpp>
#include <vms/plugin/interfaces/sync.hpp>
#include <vms/plugin/interfaces/transaction.hpp>
#include <vms/script.h>

namespace vms::abi {

template <class Interface, std::uint32_t Version, std::uint32_t Number, class Request>
void request(Request& sent, typename Request::object_type& object) {
  static_cast<void>(sizeof sent + sizeof object);
}

template <class Interface, class... Requests>
void requests(plugin::request_list<Requests...> list) {
  constexpr std::uint32_t version = Interface::version;
  const auto keep = [](auto* function) { [[maybe_unused]] auto* volatile kept = function; };
  (keep(&request<Interface, version, decltype(list)::template index_of<Requests>(), Requests>),
   ...);
}

template <class... Interfaces>
void interfaces() {
  (requests<Interfaces>(typename Interfaces::requests()), ...);
}

void others(vms_plugin_descriptor& /*plugin*/, vms_construct_table& /*construct*/,
            vms_scheduler_table& /*scheduler*/, vms_script_library& /*script*/,
            detail::core_view& /*core*/) {
  using namespace plugin;
  interfaces<flow_interface, future_interface, graph_interface, io_interface, iterate_interface,
             message_interface, mpi_interface, mutex_interface, spawn_interface, sync_interface,
             transaction_interface>();
}

}  // namespace vms::abi
