/* All that mm asks of the machine. The hosted back end supplies the same calls and mirrors the page tables
 * with mmap, so the rest of mm also runs in a Linux process. */
#pragma once
#include <mm/pages.h>

#ifdef BELLOWS_HOSTED

void mmu_flush(void);
void mmu_interrupt(uint64_t cpus, void (*function)(unsigned cpu));
void mmu_pages_mapped(page_t first, const frame_t *frames, size_t count, enum access access);
void mmu_pages_protected(page_t first, size_t count, enum access access);
void mmu_pages_released(page_t first, size_t count);
void mmu_slot_write_protected(size_t slot);
void mmu_slot_hidden(size_t slot);
void mmu_page_revealing(page_t page, enum access access);
void mmu_slot_detached(size_t slot);
static inline void mmu_flush_page(page_t page) { (void)page; }
static inline bool mmu_flush_cost_grows(void) { return false; }

/* No page is watched in a process. */
static inline void mmu_set_first_write_hook(bool (*hook)(uintptr_t address)) { (void)hook; }
static inline bool mmu_hold_shootdowns(void) { return false; }
static inline void mmu_allow_shootdowns(bool were_allowed) { (void)were_allowed; }

#else
#include <kernel/cpu.h>
#include <kernel/interrupt.h>
#include <kernel/x86.h>

/* No entry is global and PCIDs are off, so this empties the TLB and the paging-structure caches. */
static inline void mmu_flush(void) { write_cr3(read_cr3()); }
static inline void mmu_flush_page(page_t page) { invlpg(page_address(page)); }
static inline bool mmu_flush_cost_grows(void) { return cpu_features.tcg; }

static inline void mmu_set_first_write_hook(first_write_hook *hook) { page_fault_set_first_write_hook(hook); }
static inline bool mmu_hold_shootdowns(void) { return interrupts_disable(); }
static inline void mmu_allow_shootdowns(bool were_allowed) { interrupts_restore(were_allowed); }

static inline void mmu_call_with_index(void *function) { ((void (*)(unsigned))function)(cpu_index()); }

/* Runs the function on each of the CPUs, and waits. */
static inline void mmu_interrupt(uint64_t cpus, void (*function)(unsigned cpu)) {
  cross_call(cpus, mmu_call_with_index, (void *)function);
}

/* Each follows the edit that it names. The hardware reads the tables itself, so there is nothing to do. */
static inline void mmu_pages_mapped(page_t first, const frame_t *frames, size_t count, enum access access) {
  (void)first, (void)frames, (void)count, (void)access;
}
static inline void mmu_pages_protected(page_t first, size_t count, enum access access) {
  (void)first, (void)count, (void)access;
}
static inline void mmu_pages_released(page_t first, size_t count) { (void)first, (void)count; }
static inline void mmu_slot_write_protected(size_t slot) { (void)slot; }
static inline void mmu_slot_hidden(size_t slot) { (void)slot; }
static inline void mmu_slot_detached(size_t slot) { (void)slot; }

/* This one comes just before its edit. */
static inline void mmu_page_revealing(page_t page, enum access access) { (void)page, (void)access; }

#endif
