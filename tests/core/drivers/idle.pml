/* The sleep and wake protocol of core/drivers/idle_protocol.hpp.
 *
 * A plain thread publishes units. Each keeps a master busy until all have been taken, so a lost
 * wake-up leaves a unit queued beside a sleeping master. Memory is sequentially consistent here;
 * in the code, the heavy fence gives the two pairs of write and read that order. A master that the
 * scheduler has declined sleeps with a deadline, and so is not among these sleepers. */
#define MASTERS 3
#define UNITS 2

byte queued, taken;
byte searching = MASTERS;
byte sleepers;
bool help_idle;
bool asleep[MASTERS];

inline update_flag() { help_idle = (searching == 0 && sleepers > 0) }

inline rouse(who) { asleep[who] = false; sleepers--; searching++; update_flag() }

inline wake_one_if_nobody_searches() {
  if
  :: searching == 0 && asleep[0] -> rouse(0)
  :: searching == 0 && asleep[1] -> rouse(1)
  :: searching == 0 && asleep[2] -> rouse(2)
  :: else
  fi
}

active [MASTERS] proctype master() {
  do
  :: atomic { queued > 0 -> queued--; taken++ }
     atomic {
       searching--;
#ifndef WITHOUT_HAND_OVER
       wake_one_if_nobody_searches();
#endif
       update_flag()
     }
     taken == UNITS;
     atomic { searching++; update_flag() }
  :: queued == 0 ->
     atomic { searching--; sleepers++; asleep[_pid] = true; update_flag() }
#ifndef WITHOUT_RECHECK
     if
     :: queued > 0 -> atomic { if :: asleep[_pid] -> rouse(_pid) :: else fi }
     :: else
     fi;
#endif
end: !asleep[_pid]
  od
}

active proctype publisher() {
  byte count;
  for (count : 1 .. UNITS) {
    queued++;
    if
    :: help_idle -> atomic { wake_one_if_nobody_searches() }
    :: else
    fi
  }
  taken == UNITS
}
