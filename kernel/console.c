/* The first serial port. */
#include "clock.h"
#include "ending.h"
#include "hardware.h"
#include "percpu.h"
#include "runner.h"
#include "serial.h"
#include <bellows/system.h>
#include <kernel/console.h>
#include <kernel/spinlock.h>
#include <kernel/thread.h>
#include <string.h>

enum { DATA = 0x3f8, INTERRUPT_ENABLE, FIFO_CONTROL, LINE_CONTROL, MODEM_CONTROL, LINE_STATUS };
enum { DIVISOR_LOW = DATA, DIVISOR_HIGH, DIVISOR_115200 = 1 };
enum { EIGHT_BITS = 3, DIVISOR_LATCH = 1 << 7, TERMINAL_READY = 3 };
enum { DATA_READY = 1 << 0, ROOM_TO_SEND = 1 << 5, ALL_SENT = 1 << 6 };
enum { FIFO_ENABLE = 0xc1, FIFO_STATE = FIFO_CONTROL, FIFO_WORKS = 0xc0, FIFO_BYTES = 16 };
enum { DRAIN_TRIES = 100000 };
enum { SHORTEST_POLL_NS = 20 * MICROSECOND, LONGEST_POLL_NS = 10 * MILLISECOND };

/* The writing CPU's index plus one. A CPU may enter again, so that it can panic in the middle of a write. */
static _Atomic unsigned writer;
static bool inside_line;                  /* the writer's */
static _Atomic uint64_t reserving_thread; /* set by the writer; 0 for none */
static struct spinlock reader;
static size_t burst = 1; /* the bytes that the port takes at once */

void serial_start(void) {
  out8(INTERRUPT_ENABLE, 0);
  out8(LINE_CONTROL, DIVISOR_LATCH);
  out8(DIVISOR_LOW, DIVISOR_115200);
  out8(DIVISOR_HIGH, 0);
  out8(LINE_CONTROL, EIGHT_BITS);
  out8(MODEM_CONTROL, TERMINAL_READY);
  /* Switching the FIFO on discards what the port holds: the firmware's last bytes, and any input that has
   * come. */
  for (unsigned i = 0; i < DRAIN_TRIES && !(in8(LINE_STATUS) & ALL_SENT); i++) continue;
  if (!(in8(LINE_STATUS) & DATA_READY)) out8(FIFO_CONTROL, FIFO_ENABLE);
  if ((in8(FIFO_STATE) & FIFO_WORKS) == FIFO_WORKS) burst = FIFO_BYTES;
}

static void send_early(const char *text) {
  for (; *text; text++) {
    out8(DATA, (uint8_t)*text);
    while (!(in8(LINE_STATUS) & ALL_SENT)) continue;
  }
}

void serial_fail_early(int status, const char *before, const char *middle, const char *after) {
  serial_start();
  const char *const parts[] = {"error: ", before, middle, after, "\n"};
  for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) send_early(parts[i]);
  power_off(status);
}

bool serial_is_writer(void) { return atomic_load_explicit(&writer, memory_order_relaxed) == cpu_index() + 1; }

static bool try_to_write(void) {
  unsigned none = 0;
  /* Pairs with the release in stop_writing. */
  return !atomic_load_explicit(&writer, memory_order_relaxed) &&
         atomic_compare_exchange_strong(&writer, &none, cpu_index() + 1);
}

/* Returns false if this CPU was the writer already. The next writer waits inside a lock, which the last one
 * must pass to write again, so none starves. An interrupt handler takes no lock. */
static bool become_writer(void) {
  static struct spinlock turnstile;
  if (serial_is_writer()) return false;
  bool takes_turn = !this_cpu()->in_interrupt;
  if (takes_turn) spin_lock(&turnstile);
  for (struct spin spin = {0}; !try_to_write();) cpu_relax(&spin);
  if (takes_turn) spin_unlock(&turnstile);
  return true;
}

static void await_status(uint8_t bit) {
  for (struct spin spin = {0}; !(in8(LINE_STATUS) & bit);) cpu_relax(&spin);
}

static void send(const char *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) {
    if (i % burst == 0) await_status(ROOM_TO_SEND);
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

  ending_poll();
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

void serial_end_line(void) {
  if (inside_line) serial_print("\n");
}

bool serial_try_line(const char *text) {
  if (!try_to_write()) return false;
  if (!console_is_reserved()) {
    serial_end_line();
    serial_print(text);
  }
  stop_writing();
  return true;
}

bool serial_try_seize(void) { return serial_is_writer() || try_to_write(); }
void serial_drain(void) { await_status(ALL_SENT); }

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
  if (!atomic_exchange_explicit(&requested, true, memory_order_relaxed))
    out8(RUNNER_PORT, RUNNER_WANTS_INPUT);
  for (uint64_t delay_ns = SHORTEST_POLL_NS;;) {
    size_t size = 0;
    while (size < capacity && receive(&bytes[size])) size++;
    if (size || !capacity) return size;
    _Atomic uint32_t never = 0;
    thread_wait(&never, 0, bellows_clock_ns() + delay_ns);
    delay_ns = 2 * delay_ns < LONGEST_POLL_NS ? 2 * delay_ns : LONGEST_POLL_NS;
  }
}
