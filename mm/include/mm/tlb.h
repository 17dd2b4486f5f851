/* Making page-table edits hold on every CPU. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

/* Declares every CPU's TLB stale, without interrupting any. Each flushes in its next tlb_sync. */
void tlb_expire(void);

/* Flushes this CPU's TLB if it is stale. */
void tlb_sync(void);

/* Drops this CPU's translation of one address. */
void tlb_forget_page(uintptr_t address);

/* Returns when every CPU has flushed since the last tlb_expire; interrupts only those that have not. */
void tlb_settle(void);

/* tlb_expire and tlb_settle. */
void tlb_shootdown(void);

/* Under TCG a flush costs what the TLB has grown to. Code that touches many pages calls this often, and it
 * flushes now and then to hold the TLB small. Elsewhere it does nothing. */
void tlb_trim(uint64_t now_ns);
bool tlb_is_trimmed(void);

/* The observer runs on a CPU, in interrupt context, after a shootdown by another has taken its time. */
void tlb_set_observer(void (*observer)(uint64_t start_ns, uint64_t end_ns));

#ifdef BELLOWS_CHECKED
/* Panics unless this CPU has flushed, after a tlb_expire, since the last slot_write_protect
 * or slot_detach. */
void tlb_check_current(void);
#else
static inline void tlb_check_current(void) {}
#endif
