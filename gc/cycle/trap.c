#include "trap.h"
#include "collector.h"
#include "gc/mark/snapshot.h"
#include "gc/mutator/ambiguous.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/root_stack.h"
#include "gc/mutator/work.h"
#include <kernel/panic.h>

static _Noreturn void diagnose(const struct fault *fault) {
  const char *access = fault->write ? "write" : "read", *function = symbol_name(fault->pc);
  size_t slot = fault->address / SLOT_SIZE;
  if (slot == moving.slot && space_page_index(&moving, fault->address) >= moving.pages)
    panic("wild pointer: %s of %#lx, beyond the end of the heap, in %s (%#lx)", access, fault->address,
          function, fault->pc);
  if (slot == SLOT_ROOTS)
    panic("stale root: %s of %#lx in %s (%#lx); its thread has ended", access, fault->address, function,
          fault->pc);
  if (roots_are_scanned())
    panic(
        "stale pointer: %s of %#lx in %s (%#lx); the object has %s, so the pointer was kept where the "
        "collector does not look: in memory from malloc, which is not scanned unless gc_add_roots registers "
        "it, or in a field that its type does not name",
        access, fault->address, function, fault->pc, slot < SLOT_MOVING ? "died" : "moved or died");
  panic(
      "stale pointer: %s of %#lx in %s (%#lx); the object has %s, so the pointer was kept across a safepoint "
      "without a root",
      access, fault->address, function, fault->pc, slot < SLOT_MOVING ? "died" : "moved or died");
}

static bool on_fault(const struct fault *fault) {
  uint64_t start_ns = bellows_clock_ns();
  INVARIANT(holder_does_not_trap, !work_is_in_job());
  if (CHECKED) this_cpu()->in_trap = true;
  bool restored = collector->trap && collector->trap(fault);
  if (!restored && !page_frame(page_of(fault->address)).number) {
    if (!root_stack_grow(fault)) diagnose(fault);
  } else {
    if (fault->write) snapshot_trap(fault->address);
    if (fault->write && collector->note_write) collector->note_write(fault->address);
    mutator_note_trap(fault->write && !restored ? TRAP_SNAPSHOT : TRAP_RELOCATE, start_ns);
  }
  if (CHECKED) this_cpu()->in_trap = false;
  return true;
}

static bool on_raw_fault(const struct fault *fault) {
  if (!page_frame(page_of(fault->address)).number) diagnose(fault);
  return true;
}

void traps_start(void) {
  fault_register(SLOT_ROOTS, 1, on_fault);
  fault_register(SLOT_PINNED, 1, on_fault);
  fault_register(SLOT_RAW, 1, on_raw_fault);
  fault_register(SLOT_MOVING, MOVING_SLOTS, on_fault);
}
