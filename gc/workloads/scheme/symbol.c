/* The symbol table: open addressing in a weak array, so a symbol that nothing uses is collected. */
#include "primitive.h"
#include "syntax.h"
#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 256 };

static struct gc_weak **table;
static value *claimed; /* the symbols that the program has defined, which must outlive any mention of them */

/* A slot whose symbol has died reads as NULL, but a search must go on past it: so each slot's hash is kept
 * here, outside the heap, and only 0 ends a search. It also spares most weak reads. */
static uint32_t *hashes;
static size_t capacity, used;

static uint32_t hash_name(const char *name, size_t size) {
  uint32_t hash = 2166136261U; /* FNV-1a */
  for (size_t i = 0; i < size; i++) hash = (hash ^ (unsigned char)name[i]) * 16777619U;
  return hash ? hash : 1;
}

static void insert(struct symbol *symbol) {
  size_t slot = symbol->hash & (capacity - 1);
  while (hashes[slot]) slot = (slot + 1) & (capacity - 1);
  hashes[slot] = symbol->hash;
  gc_weak_set(*table, slot, symbol);
  used++;
}

size_t scm_count_symbols(void) {
  size_t count = 0;
  for (size_t slot = 0; slot < capacity; slot++) {
    count += gc_weak_get(*table, slot) != NULL;
    poll_at(slot);
  }
  return count;
}

/* Sized by the survivors, so the table shrinks as well as grows. */
static void rebuild(void) {
  GC_SCOPE;
  size_t old_capacity = capacity, new_capacity = FIRST_CAPACITY;
  for (size_t live = scm_count_symbols(); new_capacity < 3 * live;) new_capacity *= 2;
  struct gc_weak **old = gc_root(*table);
  uint32_t *new_hashes = scm_need_memory(calloc(new_capacity, sizeof *new_hashes));
  struct gc_weak *fresh = gc_new_weak_array(new_capacity, 0);
  *table = fresh;
  free(hashes);
  hashes = new_hashes;
  capacity = new_capacity;
  used = 0;
  for (size_t slot = 0; slot < old_capacity; slot++) {
    struct symbol *symbol = gc_weak_get(*old, slot);
    if (symbol) insert(symbol);
    poll_at(slot);
  }
}

void scm_start_symbols(void) {
  table = gc_global_root(NULL);
  claimed = gc_global_root(NIL);
  rebuild();
}

value scm_fresh_symbol(const char *name, size_t size) {
  struct symbol *symbol = scm_allocate(&scm_symbol_type, size + 1);
  memcpy(symbol->name, name, size);
  symbol->hash = hash_name(name, size);
  if (strlen(symbol->name) == size) {
    value keyword = scm_find_keyword(symbol->name);
    gc_store(symbol, global, keyword ? keyword : scm_find_primitive(symbol->name));
  }
  return symbol;
}

value scm_intern(const char *name, size_t size) {
  uint32_t hash = hash_name(name, size);
  for (size_t slot = hash & (capacity - 1); hashes[slot]; slot = (slot + 1) & (capacity - 1)) {
    struct symbol *symbol = hashes[slot] == hash ? gc_weak_get(*table, slot) : NULL;
    if (symbol && symbol->length == size + 1 && !memcmp(symbol->name, name, size)) return symbol;
  }
  if (3 * used >= 2 * capacity) rebuild();
  struct symbol *symbol = scm_fresh_symbol(name, size);
  insert(symbol);
  return symbol;
}

void scm_claim_symbol(value symbol) {
  if (((struct symbol *)symbol)->redefined) return;
  ((struct symbol *)symbol)->redefined = true;
  scm.inlined_is_redefined |= scm_is_inlined(symbol);
  value list = scm_cons(symbol, *claimed);
  *claimed = list;
}
