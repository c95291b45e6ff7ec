// What runs the script.
#include <algorithm>

#include <vms/vp.hpp>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"

namespace vms::script {

void add_information(builtin_table& table) {
  define(table, "version_fstlisp version_termcap version_strglib version_mempool",
         [] { return std::string("VMS " VMS_VERSION); });
  define(table, "compiled_on", [] { return std::string(SCRIPT_SYSTEM); });
  define(table, "compiled_by", [] { return std::string(SCRIPT_COMPILER); });
  define(table, "id_cpuproc", [](strand& on) {
    return on.owner.chosen.sequential ? 0 : std::max<integer>(this_vp::core(), 0);
  });
  // BMDFM's sequential engine is `fastlisp`, and its workers are `CPUPROC`. There is no loader or
  // server here.
  define(table, "am_i_in_the_fastlisp_module",
         [](strand& on) { return on.owner.chosen.sequential; });
  define(table, "am_i_in_the_cpuproc_module am_i_in_the_multithreaded_module",
         [](strand& on) { return !on.owner.chosen.sequential; });
  define(table, "am_i_in_the_bmdfmldr_module am_i_in_the_bmdfmsrv_module", [] { return false; });
}

}  // namespace vms::script
