// Wraps another mutex, and says at the end which lines waited for one, how often and how long.
#include <cstdio>
#include <map>

#include <vms/clock.hpp>
#include <vms/plugin/call_site.hpp>
#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/mutex.hpp>

namespace {

using namespace vms::plugin;
using api = mutex_interface;

class profile : public wrapper<api> {
 public:
  static constexpr bool one_lock = true;
  static constexpr bool fast_path = true;  // A lock that need not wait is none of its business.

  void handle(master /*core*/, api::mutex_state& /*mutex*/, api::lock& request) {
    pass_on(request);
    if (!request.is_blocked()) return;
    total& its = sites_[call_site(request)];
    its.second += request.losses == 0 ? 1 : 0;
    waiting_[request.sender()] = {&its, vms::clock::now()};
  }

  template <class Request>
  void handle(master core, object_of<Request>& /*target*/, Request& request) {
    pass_on(request);
    if (std::is_same_v<Request, api::notify>) return;
    core.for_each_woken([this](vms::vp_id id) {
      if (const auto wait = waiting_.extract(id)) {
        wait.mapped().first->first += vms::clock::now() - wait.mapped().second;
      }
    });
  }

  void on_runtime_end() const {
    std::map<std::string, total> lines;
    for (const auto& [site, its] : sites_) {
      total& line = lines[site.text()];
      line = {line.first + its.first, line.second + its.second};
    }
    std::multimap<total, std::string, std::greater<>> ranked;
    for (const auto& [line, its] : lines) ranked.emplace(its, line);
    std::fputs(ranked.empty() ? "mutex profile: nobody waited\n" : "mutex profile:\n", stderr);
    for (const auto& [its, line] : ranked) {
      std::fprintf(stderr, "%12.3f ms in %ld waits at %s\n", its.first.count(), its.second,
                   line.c_str());
    }
  }

 private:
  using total = std::pair<std::chrono::duration<double, std::milli>, long>;  // Time, and waits.

  std::map<call_site, total> sites_;
  std::map<vms::vp_id, std::pair<total*, vms::clock::time_point>> waiting_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_construct<api, profile>("profile",
                                          "wraps another mutex, and reports where VPs waited");
}
