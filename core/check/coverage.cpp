#include "check/coverage.hpp"

namespace vms::core {
namespace {

bool is_systematic(const check_options& chosen) noexcept {
  return chosen.replay.empty() && (chosen.strategy == check_strategy::exhaustive ||
                                   chosen.strategy == check_strategy::unreduced);
}

std::string preemptions_text(int count) {
  return std::to_string(count) + (count == 1 ? " preemption" : " preemptions");
}

std::string whole_text(const coverage::reach& reached) {
  return "every schedule within the bound of " + preemptions_text(reached.preemptions) +
         (reached.met_bound ? "" : ", which left none out");
}

}  // namespace

void coverage::add(const run_state& run) noexcept {
  seen |= run.seen;
  met_vms = met_vms || run.process != 0;
  met_threads = met_threads || run.met_threads;
  met_io = met_io || run.met_io;
  met_outside_atomics = met_outside_atomics || run.met_outside_atomics;
}

bool coverage::is_controlled() const noexcept {
  return met_vms && is_repeatable && !met_threads && !met_io && !met_outside_atomics;
}

bool coverage::is_complete(const check_options& chosen) const noexcept {
  return is_controlled() && firm.preemptions == chosen.preemptions;
}

std::string coverage::summary(const check_options& chosen) const {
  if (!met_vms) return "the program started no VMS runtime, so there was nothing to explore";
  if (!chosen.replay.empty()) return "that is the token's schedule, and no other";
  if (!is_systematic(chosen)) {
    return "that is a sample of the schedules, from seed " + std::to_string(chosen.seed) +
           ", so another may still fail";
  }
  if (!is_controlled())
    return "that is not all the schedules, since the checker was not in control";
  if (is_complete(chosen)) return "that is " + whole_text(firm);
  std::string rest =
      (firm.preemptions >= 0
           ? "those with at most " + preemptions_text(firm.preemptions) + " are covered, but "
           : "") +
      "some schedules are left within the bound of " + std::to_string(chosen.preemptions) +
      "; raise --runs or lower --preemptions to cover all";
  if (assumed.preemptions != chosen.preemptions) return rest;
  return "that is " + whole_text(assumed) +
         ", assuming that VPs affect each other only through requests, and share no variable. "
         "Without that assumption, " +
         rest;
}

std::vector<std::string> coverage::notes_on_failure() const {
  std::vector<std::string> notes;
  if (met_threads) {
    notes.emplace_back(
        "outside threads took part. Their timing is not explored, and a replay may differ");
  }
  if (met_io) {
    notes.emplace_back(
        "the test waited for real I/O or vms::blocking. Its timing is not explored, and a replay "
        "may differ");
  }
  if (met_outside_atomics) {
    notes.emplace_back(
        "outside threads or vms::blocking used atomics or locks. Their timing is not explored, and "
        "a replay may differ");
  }
  return notes;
}

std::vector<std::string> coverage::notes_on_pass(const check_options& chosen) const {
  std::vector<std::string> notes = notes_on_failure();
  const bool has_outsiders = !notes.empty();
  notes.insert(notes.begin(), summary(chosen));
  if (!met_vms) return notes;
  const auto note_if = [&](bool applies, const char* text) {
    if (applies) notes.emplace_back(text);
  };
  const bool is_built = has(seen, sighting::checked_code);
  const bool systematic = is_systematic(chosen);
  note_if(has(seen, sighting::foreign_heap),
          "data races were not seen, because the program's allocator is hidden from the checker. "
          "Link the program itself with vms-check, ahead of any other allocator");
  note_if(!is_built && !has(seen, sighting::foreign_heap),
          "atomics and data races were not seen, because the code was not built with vms-check: "
          "what lies between two requests ran as one step. Build it with `pkg-config --cflags "
          "--libs vms-check`, or link vms::checked");
  note_if(is_built,
          "weak-memory outcomes are not explored: a load always reads the latest store. Memory "
          "orders count only in finding data races");
  note_if(is_built, systematic && chosen.strategy == check_strategy::exhaustive
                        ? "any code that was not built with vms-check, such as a library's, is "
                          "assumed to share nothing between VPs: its atomics and races are not seen"
                        : "atomics and data races are not seen in any code that was not built with "
                          "vms-check, such as a library's");
  note_if(is_built && has_outsiders,
          "data races with outside threads are not seen, nor any between two accesses that one of "
          "them may have ordered");
  note_if(has(seen, sighting::unseen_atomic),
          "code that was not built with vms-check changed an atomic. That was no step, and races "
          "that it may have ordered are not seen");
  note_if(has(seen, sighting::atomic_wait),
          "a wait on an atomic ended once the value had changed, so a missing notify is not seen");
  note_if(has(seen, sighting::kept_turn),
          "a VP used thread_local data, its core's number or its thread's id, and so was not "
          "interrupted or taken to race with another such VP until its next request");
  note_if(has(seen, sighting::too_much_memory),
          "a run touched too much memory to remember, so races between accesses that lie far "
          "apart are not seen");
  note_if(systematic && has(seen, sighting::polling),
          "a VP that yielded or read the same value 3 times at one place was taken to be polling. "
          "To poll again before another had acted counted as a preemption, and a row of more than "
          "16 such polls was never interrupted, or let go beyond 256");
  note_if(systematic && has(seen, sighting::overdue_vp),
          "a VP that had been ready for 1,000 steps was run out of turn, so schedules that keep it "
          "waiting, or that differ around that point, may be missing");
  note_if(has(seen, sighting::full_log), "a run was too long for the search to branch from");
  note_if(
      !is_repeatable && !has_outsiders,
      "the same choices did not always lead to the same steps, so the test depends on something "
      "else too, such as the real time, addresses, or what an earlier run left behind");
  return notes;
}

}  // namespace vms::core
