! What differs in Fortran: the routines' names and arguments, locks, and workshare.
program constructs
  use omp_lib
  implicit none
  integer(omp_lock_kind) :: simple
  integer(omp_nest_lock_kind) :: nested
  integer(omp_sched_kind) :: kind
  integer :: i, chunk, total, locked, cells(100)
  integer, save :: own
  !$omp threadprivate(own)

  call omp_set_num_threads(3_8)
  call omp_set_dynamic(.false.)
  call omp_set_schedule(omp_sched_guided, 4)
  call omp_get_schedule(kind, chunk)
  if (kind /= omp_sched_guided .or. chunk /= 4 .or. omp_in_parallel()) error stop 1
  call omp_init_lock(simple)
  call omp_init_nest_lock(nested)
  total = 0
  locked = 0
  !$omp parallel
  own = omp_get_thread_num()
  if (omp_get_team_size(1) /= 3 .or. .not. omp_in_parallel()) error stop 2
  !$omp workshare
  cells = 2
  !$omp end workshare
  !$omp do schedule(runtime) reduction(+:total)
  do i = 100, 1, -1
    total = total + i * cells(i)
    call omp_set_nest_lock(nested)
    if (omp_test_nest_lock(nested) /= 2) error stop 3
    call omp_unset_nest_lock(nested)
    call omp_unset_nest_lock(nested)
    if (.not. omp_test_lock(simple)) call omp_set_lock(simple)
    locked = locked + 1
    call omp_unset_lock(simple)
  end do
  !$omp single
  do i = 2, 100
    !$omp task depend(in: cells(i - 1)) depend(inout: cells(i)) firstprivate(i)
    if (own /= omp_get_thread_num()) error stop 4
    cells(i) = cells(i) + cells(i - 1)
    !$omp end task
  end do
  !$omp end single
  !$omp end parallel
  call omp_destroy_lock(simple)
  call omp_destroy_nest_lock(nested)
  if (total /= 10100 .or. locked /= 100 .or. cells(100) /= 200) error stop 5
  print '(a)', 'passed'
end program
