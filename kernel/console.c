/* The first serial port. */
#include "clock.h"
#include "hardware.h"
#include "serial.h"
#include <bellows/system.h>
#include <kernel/console.h>
#include <kernel/spinlock.h>
#include <kernel/thread.h>
#include <string.h>

enum { DATA = 0x3f8, INTERRUPT_ENABLE, LINE_CONTROL = DATA + 3, MODEM_CONTROL, LINE_STATUS };
enum { DIVISOR_LOW = DATA, DIVISOR_HIGH, DIVISOR_115200 = 1 };
enum { EIGHT_BITS = 3, DIVISOR_LATCH = 1 << 7, TERMINAL_READY = 3 };
enum { DATA_READY = 1 << 0, ROOM_TO_SEND = 1 << 5, ALL_SENT = 1 << 6 };
enum { DEBUG_EXIT_PORT = 0xf4, REQUEST_PORT = 0xe9, REQUEST_INPUT = 'R' };
enum { SHORTEST_POLL_NS = 20 * MICROSECOND, LONGEST_POLL_NS = 10 * MILLISECOND };

/* The writing CPU's index plus one. A CPU may enter again, so that it can panic in the middle of a write. */
static _Atomic unsigned writer;
static bool inside_line;                  /* the writer's */
static _Atomic uint64_t reserving_thread; /* set by the writer; 0 for none */
static struct spinlock reader;

/* Leaves the FIFO as it is: switching it on would discard input that came during boot. */
void serial_start(void) {
  out8(INTERRUPT_ENABLE, 0);
  out8(LINE_CONTROL, DIVISOR_LATCH);
  out8(DIVISOR_LOW, DIVISOR_115200);
  out8(DIVISOR_HIGH, 0);
  out8(LINE_CONTROL, EIGHT_BITS);
  out8(MODEM_CONTROL, TERMINAL_READY);
}

/* Returns false if this CPU was the writer already. */
static bool become_writer(void) {
  unsigned self = cpu_index() + 1;
  for (struct spin spin = {0};; cpu_relax(&spin)) {
    unsigned seen = atomic_load_explicit(&writer, memory_order_relaxed);
    if (seen == self) return false;
    /* Pairs with the release in stop_writing. */
    if (!seen && atomic_compare_exchange_strong(&writer, &seen, self)) return true;
  }
}

static void await_status(uint8_t bit) {
  for (struct spin spin = {0}; !(in8(LINE_STATUS) & bit);) cpu_relax(&spin);
}

static void send(const char *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) {
    await_status(ROOM_TO_SEND);
    out8(DATA, (uint8_t)bytes[i]);
    inside_line = bytes[i] != '\n';
  }
}

static void stop_writing(void) { atomic_store_explicit(&writer, 0, memory_order_release); }

void console_write(const char *bytes, size_t size) {
  if (!size) return;
  const volatile char *touched = bytes;
  for (size_t i = 0; i < size; i += PAGE_SIZE) (void)touched[i];
  (void)touched[size - 1];

  bool outermost = become_writer();
  if (!outermost || !reserving_thread || reserving_thread == thread_id()) send(bytes, size);
  if (outermost) stop_writing();
}

void console_reserve(void) {
  bool outermost = become_writer();
  reserving_thread = thread_id();
  if (inside_line) send("\n", 1);
  if (outermost) stop_writing();
}

bool console_is_reserved(void) { return atomic_load_explicit(&reserving_thread, memory_order_relaxed); }

void serial_print(const char *text) { console_write(text, strlen(text)); }

void serial_seize(void) {
  interrupts_disable();
  become_writer();
  if (inside_line) serial_print("\n");
}

static bool receive(char *byte) {
  spin_lock(&reader);
  bool ready = in8(LINE_STATUS) & DATA_READY;
  char received = ready ? (char)in8(DATA) : 0;
  spin_unlock(&reader);
  if (ready) *byte = received;
  return ready;
}

/* Polls ever more slowly, so that piped input is quick and a waiting prompt costs next to nothing. */
size_t console_read(char *bytes, size_t capacity) {
  /* The runner leaves its own standard input alone until it is asked for it. */
  static atomic_bool requested;
  if (!atomic_exchange_explicit(&requested, true, memory_order_relaxed)) out8(REQUEST_PORT, REQUEST_INPUT);
  for (uint64_t delay_ns = SHORTEST_POLL_NS;;) {
    size_t size = 0;
    while (size < capacity && receive(&bytes[size])) size++;
    if (size || !capacity) return size;
    _Atomic uint32_t never = 0;
    thread_wait(&never, 0, bellows_clock_ns() + delay_ns);
    delay_ns = 2 * delay_ns < LONGEST_POLL_NS ? 2 * delay_ns : LONGEST_POLL_NS;
  }
}

void machine_exit(int status) {
  interrupts_disable();
  become_writer();
  await_status(ALL_SENT);
  out8(DEBUG_EXIT_PORT, (uint8_t)(status + 1));
  for (;;) __asm__ volatile("hlt");
}
