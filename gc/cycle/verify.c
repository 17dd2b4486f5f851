/* The heap checker reads the collector's data, but calls none of the code that parses, traces or tests marks:
 * a fault there must not be able to hide itself. Its memory comes from malloc, outside heap=. */
#include "verify.h"
#include "collector.h"
#include "gc/heap/budget.h"
#include "gc/mark/markbits.h"
#include "gc/mutator/added_roots.h"
#include "gc/mutator/ambiguous.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/root_stack.h"
#include <bellows/options.h>
#include <kernel/panic.h>
#include <stdlib.h>

BELLOWS_OPTION(verify, .name = "verify", .max = 1, .help = "1 checks the whole heap around every cycle");

#ifdef BELLOWS_HOSTED
extern const char image_start[] __asm__("__executable_start"), image_end[] __asm__("_end");
#else
extern const char image_start[] __asm__("image_text"), image_end[];
#endif

enum { STACK_OBJECTS = 4096 };

enum moment { BETWEEN_CYCLES, AFTER_MARKING, AT_THE_FLIP };

/* Each place where an object could start has a number: the words of the moving space, then the cells. */
struct census {
  enum moment moment;
  size_t words, places;
  uint64_t *starts, *reached;
  uint64_t *moves;     /* at the flip under scanned roots: each word of the objects that will move */
  uint64_t *postponed; /* reached while the stack was full */
  size_t postponed_count, depth;
  size_t stack[STACK_OBJECTS];
};

static bool has_bit(const uint64_t *bits, size_t index) { return bits[index / 64] >> index % 64 & 1; }
static void flip_bit(uint64_t *bits, size_t index) { bits[index / 64] ^= UINT64_C(1) << index % 64; }
static bool has_cell(const _Atomic uint64_t *bits, size_t cell) { return bits[cell / 64] >> cell % 64 & 1; }
static word_t word_at(uintptr_t address) { return *(const word_t *)address; }

/* ---- Headers ---- */

static bool is_immortal(uintptr_t address, size_t bytes) {
  if (address >= (uintptr_t)image_start && address + bytes <= (uintptr_t)image_end) return true;
  return address >= RUNTIME_TYPES_BASE && address + bytes <= RUNTIME_TYPES_BASE + RUNTIME_TYPES_SIZE &&
         page_frame(page_of(address + bytes - 1)).number;
}

static bool is_type(const struct gc_type *type) {
  if ((uintptr_t)type % _Alignof(struct gc_type) || !is_immortal((uintptr_t)type, sizeof *type)) return false;
  bool tailed = type->tail_ != GC_TAIL_NONE;
  return is_immortal((uintptr_t)type->name, 1) && type->size >= (tailed ? 16 : 8) &&
         type->size <= UINT32_MAX && type->tail_ <= (type->tagging_ ? GC_TAIL_VALUES : GC_TAIL_POINTERS) &&
         tailed == (type->item_size_ != 0) && !(type->mask_ & 1) &&
         (!type->runs_ || is_immortal((uintptr_t)type->runs_, sizeof *type->runs_));
}

static const struct gc_type *type_at(uintptr_t object) {
  return (const struct gc_type *)(uintptr_t)((const gc_header *)object)->type;
}

/* The bytes of an object that may take at most `room`. `previous` is the one before it, or 0. */
static size_t checked_size(uintptr_t object, size_t room, uintptr_t previous) {
  const struct gc_type *type = type_at(object);
  if (!is_type(type))
    panic("verify: bad header %#lx at %#lx%s%s", word_at(object), object, previous ? ", after a " : "",
          previous ? type_at(previous)->name : "");
  size_t length = type->item_size_ && type->size <= room ? word_at(object + 8) : 0;
  if (type->size > room || (length && length > (room - type->size) / type->item_size_))
    panic("verify: bad size: the %s at %#lx, of length %zu, has room for only %zu bytes", type->name, object,
          length, room);
  return (type->size + length * type->item_size_ + 7) / 8 * 8;
}

/* ---- Finding every object ---- */

static void check_mapped(uintptr_t page, const char *what) {
  if (!page_frame(page_of(page)).number) panic("verify: the page at %#lx, of %s, has no frame", page, what);
}

static void parse_moving(struct census *census) {
  uintptr_t end = moving.base + census->words * 8, next = moving.base, previous = 0;
  for (uintptr_t page = moving.base; page < end; page += PAGE_SIZE)
    if (!collector->is_hole || !collector->is_hole(space_page_index(&moving, page)))
      check_mapped(page, "the moving space");
  for (uintptr_t page = moving.base; page < end; page += PAGE_SIZE) {
    size_t recorded = moving.page_start[(page - moving.base) / PAGE_SIZE];
    if (next <= page && recorded == PAGE_UNUSED) continue;
    size_t found = next > page ? (page - previous) / 8 : 0;
    if (recorded != found)
      panic("verify: bad page start: the first object of page %#lx begins %zu words before it, not %zu", page,
            found, recorded);
    if (next < page) next = page;
    while (next < page + PAGE_SIZE && word_at(next)) {
      size_t bytes = checked_size(next, end - next < GC_LARGE_BYTES ? end - next : GC_LARGE_BYTES, previous);
      flip_bit(census->starts, (next - moving.base) / 8);
      previous = next;
      next += bytes;
    }
  }
}

static void parse_span(struct census *census, size_t number) {
  const struct span *span = &span_table[number];
  for (size_t cell = 0; cell < SPAN_CELLS; cell++) {
    if (!has_cell(span->valid, cell)) continue;
    uintptr_t object = span->start + cell * span->cell_bytes;
    if ((cell + 1) * span->cell_bytes > span->pages * PAGE_SIZE || span_of(object) != span)
      panic("verify: bad span: cell %zu of the span at %#lx lies outside it", cell, span->start);
    for (uintptr_t page = object & -PAGE_SIZE; page < object + span->cell_bytes; page += PAGE_SIZE)
      check_mapped(page, "a span");
    checked_size(object, span->cell_bytes, 0);
    flip_bit(census->starts, census->words + number * SPAN_CELLS + cell);
  }
}

/* ---- Following every pointer ---- */

static bool is_heap_pointer(word_t value) {
  size_t slot = value / SLOT_SIZE;
  return value % 8 == 0 && (slot == SLOT_PINNED || slot == SLOT_RAW ||
                            (slot >= SLOT_MOVING && slot < SLOT_MOVING + MOVING_SLOTS));
}

/* census->places for an address where no object can start. */
static size_t place_of(const struct census *census, uintptr_t address) {
  if (address - moving.base < census->words * 8) return (address - moving.base) / 8;
  const struct span *span = span_of(address);
  if (!span || (address - span->start) % span->cell_bytes) return census->places;
  size_t cell = (address - span->start) / span->cell_bytes;
  return cell < SPAN_CELLS ? census->words + (size_t)(span - span_table) * SPAN_CELLS + cell : census->places;
}

static uintptr_t address_of(const struct census *census, size_t place) {
  if (place < census->words) return moving.base + place * 8;
  const struct span *span = &span_table[(place - census->words) / SPAN_CELLS];
  return span->start + (place - census->words) % SPAN_CELLS * span->cell_bytes;
}

static bool is_marked_or_young(const struct census *census, size_t place) {
  if (place >= census->words)
    return has_cell(span_table[(place - census->words) / SPAN_CELLS].marked,
                    (place - census->words) % SPAN_CELLS);
  if (place >= marked.words || (marked.ages && !(page_ages[place / PAGE_WORDS] & marked.ages))) return true;
  size_t words = checked_size(address_of(census, place), GC_LARGE_BYTES, 0) / 8;
  for (size_t i = 0; i < words; i++)
    if (!has_bit(marked.markbits, place + i)) return false;
  return true;
}

/* `owner` is 0 for a root. */
static _Noreturn void bad_slot(uintptr_t owner, uintptr_t slot, const char *fault, const char *type) {
  if (!owner) panic("verify: the root at %#lx holds %#lx, %s%s", slot, word_at(slot), fault, type);
  panic("verify: the field at offset %lu of the %s at %#lx holds %#lx, %s%s", slot - owner,
        type_at(owner)->name, owner, word_at(slot), fault, type);
}

static bool is_forwarder(const struct census *census, word_t value) {
  size_t place = word_index(value, gc_forwarding_.base);
  return place < gc_forwarding_.words && place < census->words && has_bit(census->starts, place) &&
         gc_is_forwarder_(value);
}

static bool is_in_moved_set(uintptr_t address) {
  size_t page = (address - moving.base) / PAGE_SIZE;
  return page < moving.pages && page_ages[page] & AGE_MOVED;
}

/* Between cycles, an old object or a root may point to a young page only from a page that counts as written.
 */
static void check_page_of_slot(const struct census *census, uintptr_t owner, uintptr_t slot, word_t value) {
  size_t page = (value - moving.base) / PAGE_SIZE;
  if (!page_ages || page >= moving.pages) return;
  if (census->moment == AT_THE_FLIP && is_in_moved_set(value) && !is_in_moved_set(slot) &&
      !(page_state(page_of(slot)).tags & TAG_HIDE))
    bad_slot(owner, slot, "which moves, but the page of that field is not hidden", "");
  if (census->moment == BETWEEN_CYCLES && page_ages[page] == epoch.young &&
      !(page_state(page_of(slot)).tags & epoch.written))
    bad_slot(owner, slot, "which is young, but the page of that field is not remembered", "");
}

/* `tagging` is NULL for a slot that holds plain pointers. */
static word_t pointer_in(uintptr_t slot, const struct gc_tagging *tagging) {
  word_t word = word_at(slot);
  if (!tagging) return word;
  for (uint64_t set = tagging->set_; set; set &= set - 1)
    if ((word & tagging->mask_) == (tagging->first_ ^ (uint64_t)__builtin_ctzll(set) << tagging->shift_))
      return word & GC_ADDRESS_BITS;
  return 0;
}

static void follow(struct census *census, uintptr_t owner, uintptr_t slot, const struct gc_tagging *tagging) {
  word_t value = pointer_in(slot, tagging);
  /* A field or root may lead through a forwarder, but only until the next marking. */
  if (census->moment == BETWEEN_CYCLES && is_forwarder(census, value))
    value = moving.base + (word_at(value) >> 32) * 8;
  if (!is_heap_pointer(value)) return;
  size_t place = place_of(census, value);
  if (value >= SLOT_ADDRESS(SLOT_MOVING) && value / SLOT_SIZE != moving.slot)
    bad_slot(owner, slot, "which is in an old space", "");
  /* At the flip, the moved pages cannot be parsed: their dead objects may reach into freed pages. */
  if (place == census->places || (census->moment != AT_THE_FLIP && !has_bit(census->starts, place)))
    bad_slot(owner, slot, "which is the start of no object", "");
  /* Every cycle reads and fixes added roots, so their pages need no tags. */
  if (owner || root_stack_of(slot)) check_page_of_slot(census, owner, slot, value);
  if (is_forwarder(census, value)) bad_slot(owner, slot, "which is a forwarder", "");
  if (has_bit(census->reached, place)) return;
  if (census->moment == AFTER_MARKING && !is_marked_or_young(census, place))
    bad_slot(owner, slot, "an unmarked ", type_at(value)->name);
  flip_bit(census->reached, place);
  if (census->depth < STACK_OBJECTS) {
    census->stack[census->depth++] = place;
  } else {
    flip_bit(census->postponed, place);
    census->postponed_count++;
  }
}

static void follow_named(struct census *census, uintptr_t object, uint64_t mask, const struct gc_run_ *run,
                         const struct gc_tagging *tagging) {
  for (size_t word = 0; word < 64 && mask >> word; word++)
    if (mask >> word & 1) follow(census, object, object + word * 8, tagging);
  for (; run && run->count; run++)
    for (size_t i = 0; i < run->count; i++) follow(census, object, object + (run->first + i) * 8, tagging);
}

/* Weak fields count too: whatever they still hold, a mutator can get. */
static void follow_fields(struct census *census, uintptr_t object) {
  const struct gc_type *type = type_at(object);
  follow_named(census, object, type->mask_, type->runs_, NULL);
  follow_named(census, object, type->value_mask_, type->value_runs_, type->tagging_);
  if (type->tail_ < GC_TAIL_POINTERS) return;
  for (size_t i = 0; i < word_at(object + 8); i++)
    follow(census, object, object + type->size + i * 8,
           type->tail_ == GC_TAIL_VALUES ? type->tagging_ : NULL);
}

static void drain(struct census *census) {
  while (census->depth) follow_fields(census, address_of(census, census->stack[--census->depth]));
}

static void follow_roots(struct census *census, const struct root_stack *stack) {
  if (!stack->pages) return;
  uintptr_t top = word_at(stack->base);
  if (top % 8 || top <= stack->base || top > stack->base + stack->pages * PAGE_SIZE)
    panic("verify: the root stack at %#lx has its top at %#lx, outside its %zu pages", stack->base, top,
          (size_t)stack->pages);
  for (uintptr_t slot = stack->base + 8; slot < top; slot += 8) {
    follow(census, 0, slot, NULL);
    drain(census);
  }
}

/* No pass is under way, so only clean pages are absent. */
static void follow_added(struct census *census, const struct added_range *range) {
  for (const word_t *slot = range->first, *top = added_range_top(range); slot < top; slot++) {
    bool is_clean = slot >= range->inner && slot < range->inner_end &&
                    range->seen[(size_t)(slot - range->inner) / PAGE_WORDS] == PAGE_IS_CLEAN;
    if (!is_clean)
      follow(census, 0, (uintptr_t)slot, tagging_of(range));
    else if (is_heap_pointer(pointer_in((uintptr_t)program_word(slot), tagging_of(range))))
      panic("verify: the root at %p holds %#lx, but its page counts as clean", (const void *)slot,
            *program_word(slot));
    drain(census);
  }
}

static void follow_postponed(struct census *census) {
  for (size_t word = 0; census->postponed_count; word = (word + 1) % (census->places / 64 + 1)) {
    while (census->postponed[word]) {
      size_t place = word * 64 + (size_t)__builtin_ctzll(census->postponed[word]);
      flip_bit(census->postponed, place);
      census->postponed_count--;
      follow_fields(census, address_of(census, place));
      drain(census);
    }
  }
}

/* ---- Scanned roots ---- */

static void follow_object(struct census *census, size_t place) {
  if (has_bit(census->reached, place)) return;
  flip_bit(census->reached, place);
  follow_fields(census, address_of(census, place));
  drain(census);
}

static bool is_marked_word(size_t place) {
  return place < marked.words && page_ages[place / PAGE_WORDS] & marked.ages &&
         has_bit(marked.markbits, place);
}

/* A word may come to point at any object, so all that count as live must be sound, reachable or not. */
static void follow_all_objects(struct census *census) {
  for (size_t word = 0; word <= census->places / 64; word++) {
    for (uint64_t starts = census->starts[word]; starts; starts &= starts - 1) {
      size_t place = word * 64 + (size_t)__builtin_ctzll(starts);
      if (census->moment == BETWEEN_CYCLES || is_marked_or_young(census, place)) follow_object(census, place);
    }
  }
  for (size_t place = 0; census->moment == AT_THE_FLIP && place < marked.words; place++) {
    if (!(page_ages[place / PAGE_WORDS] & marked.ages)) place |= PAGE_WORDS - 1;
    if (!is_marked_word(place)) continue;
    size_t words = checked_size(address_of(census, place), GC_LARGE_BYTES, 0) / 8;
    follow_object(census, place);
    for (size_t i = 0; is_in_moved_set(address_of(census, place)) && i < words; i++)
      flip_bit(census->moves, place + i);
    place += words - 1;
  }
}

static void check_ambiguous_word(word_t word, void *context) {
  const struct census *census = context;
  for (word_t address = word - 1; address <= word; address++)
    if (address - moving.base < census->words * 8 && has_bit(census->moves, (address - moving.base) / 8))
      panic("verify: an ambiguous root holds %#lx, but the object there is about to move", word);
}

static void follow_scanned_roots(struct census *census) {
  follow_all_objects(census);
  if (census->moment == AT_THE_FLIP) ambiguous_each_word(check_ambiguous_word, census);
}

/* ---- The whole check ---- */

static void check_accounts(void) {
  size_t objects = object_frames.used, tables = table_frames.used;
  if (objects + tables > budget_held() || budget_held() > budget_capacity())
    panic("verify: %zu frames of objects and %zu of tables are in use, but %zu of at most %zu are paid for",
          objects, tables, budget_held(), budget_capacity());
}

static void take_census(enum moment moment) {
  size_t words = moving.pages * PAGE_WORDS, places = words + span_count() * SPAN_CELLS;
  size_t bitmap_words = places / 64 + 1, bitmaps = roots_are_scanned() ? 4 : 3;
  struct census *census = calloc(1, sizeof *census);
  uint64_t *bits = calloc(bitmaps * bitmap_words, sizeof *bits);
  if (!census || !bits)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: verify=1 needs %zu bytes beside the heap",
                 sizeof *census + bitmaps * bitmap_words * sizeof *bits);
  census->moment = moment;
  census->words = words;
  census->places = places;
  census->starts = bits;
  census->reached = bits + bitmap_words;
  census->postponed = bits + 2 * bitmap_words;
  census->moves = bits + 3 * bitmap_words;
  check_accounts();
  if (moment != AT_THE_FLIP) parse_moving(census);
  for (size_t i = 0; i < span_count(); i++) parse_span(census, i);
  for (size_t i = 0; i < root_stack_count(); i++) follow_roots(census, root_stack_at(i));
  for (size_t i = 0; i < added_roots.count && !roots_are_scanned(); i++)
    follow_added(census, added_roots.all[i]);
  if (roots_are_scanned()) follow_scanned_roots(census);
  follow_postponed(census);
  free(bits);
  free(census);
}

static void check(enum moment moment) {
  if (!verify.value) return;
  bool paused = pause_in_progress();
  if (!paused) pause_begin(PAUSE_UNREPORTED, NULL);
  take_census(moment);
  if (!paused) pause_end();
}

bool verify_is_on(void) { return verify.value; }
void verify_heap(void) { check(BETWEEN_CYCLES); }
void verify_marks(void) { check(AFTER_MARKING); }
void verify_moved_set(void) { check(AT_THE_FLIP); }
