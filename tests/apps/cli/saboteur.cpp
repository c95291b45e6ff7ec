// Stands in for any plugin, and breaks it in one way. SABOTAGE is "WAY NUMBER PATH": the number of
// a construct's request, or -1 for all, or else the reason for which a scheduler's unit is ready.
#include <dlfcn.h>

#include <array>
#include <cstdlib>
#include <sstream>
#include <string>
#include <utility>

#include <vms/plugin/abi.h>

namespace {

std::string way;
int number = 0;
const vms_handler* sound_handlers = nullptr;
vms_scheduler_table sound_scheduler{};

void handle(int index, void* self, vms_request* request) {
  const std::string& fault = index == number || number == -1 ? way : "";
  if (fault == "nothing") return;
  if (fault == "exits") std::_Exit(0);
  sound_handlers[index](self, request);
  if (fault == "twice" && request->queue == nullptr && request->error == nullptr)
    sound_handlers[index](self, request);
  if (fault == "wakes-nobody") request->ready = nullptr;
  if (fault == "never-blocks" && request->queue != nullptr) vms_unlink(request);
}

template <int... Index>
constexpr auto handlers_for(std::integer_sequence<int, Index...> /*indices*/) {
  return std::array<vms_handler, sizeof...(Index)>{
      [](void* self, vms_request* request) { handle(Index, self, request); }...};
}

const void* broken(vms_construct_table sound) {
  static constexpr auto handlers = handlers_for(std::make_integer_sequence<int, 32>());
  static vms_construct_table table = sound;
  sound_handlers = sound.handlers;
  table.handlers = handlers.data();
  return &table;
}

const void* broken(vms_scheduler_table sound) {
  static vms_scheduler_table table = sound_scheduler = sound;
  table.place = [](void* self, vms_unit* unit, int core) {
    if (way == "misplaces-far-homes" && unit->hints.home_node >= number) return 1 << 20;
    return sound_scheduler.place(self, unit, core);
  };
  table.push = [](void* self, int queue, vms_unit* unit) {
    return way == "loses" && unit->reason == number ? 1 : sound_scheduler.push(self, queue, unit);
  };
  if (way == "never-gives") table.pop = [](void*, int, int) -> vms_unit* { return nullptr; };
  if (way == "keeps-retracted") table.retract = [](void*, int, vms_unit*, int) { return 1; };
  return &table;
}

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  static const vms_plugin_descriptor descriptor = [] {
    std::istringstream order(std::getenv("SABOTAGE"));
    std::string path;
    std::getline(order >> way >> number >> std::ws, path);
    void* const entry = dlsym(dlopen(path.c_str(), RTLD_NOW), "vms_plugin_entry");
    vms_plugin_descriptor copy = *reinterpret_cast<decltype(&vms_plugin_entry)>(entry)();
    copy.table = copy.kind == VMS_KIND_SCHEDULER
                     ? broken(*static_cast<const vms_scheduler_table*>(copy.table))
                     : broken(*static_cast<const vms_construct_table*>(copy.table));
    return copy;
  }();
  return &descriptor;
}
