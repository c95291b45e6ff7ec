/* The sleep and wake protocol of core/drivers/idle_protocol.hpp.
 *
 * A plain thread publishes units, and another may borrow a sleeper. Each unit keeps a master busy
 * until all have been taken, and so does the loan, so a lost wake-up leaves a unit queued beside a
 * sleeping master. Memory is sequentially consistent here; in the code, the heavy fence gives the
 * two pairs of write and read that order. What the code does under its lock is one step, except
 * where a searcher, which takes no lock, can come between. Wake-ups that only add searchers are a
 * free choice. Timers, and masters that the scheduler has declined, are left out. */
#ifndef MASTERS
#define MASTERS 3
#endif
#define UNITS 2

mtype = { awake, owed, dozing, asleep, lent };

byte queued, taken;
byte searching = MASTERS;
byte sleeping;
bool help_idle, locked;
mtype posture[3] = awake;

#define is_spare(who) (posture[who] == dozing || posture[who] == asleep)
#define has_spare (is_spare(0) || is_spare(1) || is_spare(2))

inline lock() { atomic { !locked -> locked = true } }

inline rouse(who) { posture[who] = awake; searching++; sleeping-- }

inline rouse_spare() {
  if
  :: atomic { is_spare(0) -> rouse(0) }
  :: atomic { is_spare(1) -> rouse(1) }
  :: atomic { is_spare(2) -> rouse(2) }
  :: atomic { !has_spare && posture[0] == lent -> posture[0] = owed; sleeping-- }
  :: atomic { !has_spare }
  fi
}

inline wake_searcher() {
  lock();
  help_idle = false;
  if
  :: searching == 0 -> rouse_spare()
  :: else
  fi;
  locked = false
}

inline hand_over_search() {
  lock();
  looks = searching == 0 && sleeping > 0 && !has_spare;
  if
  :: looks -> help_idle = true
  :: else
  fi;
  locked = false;
  if
  :: !looks || queued > 0 -> looks = false; wake_searcher()
  :: else -> looks = false
  fi
}

active [MASTERS] proctype master() {
  bool was_last, looks;
  do
  :: atomic { queued > 0 -> queued--; taken++ }
     atomic { searching--; was_last = searching == 0 }
     if
     :: sleeping > 0 ->
        if
        :: lock(); rouse_spare(); locked = false
        :: skip
        fi;
#ifndef WITHOUT_HAND_OVER
        if
        :: was_last && !help_idle -> hand_over_search()
        :: else
        fi
#endif
     :: else
     fi;
     atomic { taken == UNITS -> was_last = false; searching++ }
  :: queued == 0 ->
     lock();
     atomic { posture[_pid] = dozing; sleeping++ }
     atomic { searching--; looks = searching == 0 }
     atomic { looks = looks && !help_idle; help_idle = help_idle || looks; locked = false }
#ifdef WITHOUT_RECHECK
     looks = false;
#endif
     if
     :: looks && queued > 0 ->
        lock();
#ifndef WITHOUT_LOWERING
        help_idle = false;
#endif
        if
        :: atomic { posture[_pid] == dozing -> rouse(_pid); locked = false }
        :: else -> locked = false; wake_searcher()
        fi
     :: else -> atomic { !locked -> if :: posture[_pid] == dozing -> posture[_pid] = asleep :: else fi }
     fi;
     looks = false;
end: posture[_pid] == awake
  od
}

active proctype publisher() {
  byte count;
  for (count : 1 .. UNITS) {
    queued++;
    if
    :: help_idle -> wake_searcher()
    :: else
    fi
  }
  taken == UNITS
}

active proctype borrower() {
  bool looks;
end: atomic { posture[0] == asleep -> posture[0] = lent }
  if
#if UNITS < MASTERS
  :: taken == UNITS
#endif
  :: skip
  fi;
  if
  :: !help_idle && searching == 0 -> hand_over_search()
  :: skip
  fi;
  atomic {
    if
    :: posture[0] == lent -> posture[0] = asleep
    :: else -> posture[0] = awake; searching++
    fi
  }
#ifndef WITHOUT_ANSWER
  if
  :: !help_idle && searching == 0 -> wake_searcher()
  :: else
  fi
#endif
}
