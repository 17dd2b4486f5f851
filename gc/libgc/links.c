#include "links.h"
#include "gc/events/events.h"
#include "gc/heap/page_walk.h"
#include "misuse.h"
#include "registry.h"
#include <gc/gc.h>

GC_COUNTER(cleared_links);

/* The key is the link's address. */
struct link {
  struct entry entry;
  uintptr_t target; /* 0 once it has been cleared: the pause leaves the entry for later */
};

static struct registry short_links, long_links;

void links_start_up(void) {
  registry_start(&short_links, sizeof(struct link));
  registry_start(&long_links, sizeof(struct link));
}

/* ---- The program's calls ---- */

static void forget(struct registry *registry, struct link *link) {
  registry_detach(registry, &link->entry);
  registry_free(registry, &link->entry);
}

static struct link *find(struct registry *registry, void **place) {
  struct link *link = registry_find(registry, (uintptr_t)place);
  if (!link || link->target) return link;
  forget(registry, link);
  return NULL;
}

static void check_place(void **place) {
  if (!place || (uintptr_t)place % WORD_BYTES)
    misuse("a disappearing link must be an aligned word, which %p is not", (void *)place);
}

static int add(struct registry *registry, void **place, const void *target) {
  check_place(place);
  if (!target) misuse("the disappearing link at %p needs an object, not NULL", (void *)place);
  if (!registry_lock_with_room(registry)) return GC_NO_MEMORY;
  struct link *old = find(registry, place), *link = old ? old : registry_add(registry, (uintptr_t)place);
  if (old) registry_keep(old->target);
  link->target = (uintptr_t)target;
  registry_keep(link->target);
  spin_unlock(&registries_lock);
  return old ? GC_DUPLICATE : GC_SUCCESS;
}

static int move(struct registry *registry, void **place, void **new_place) {
  check_place(new_place);
  spin_lock(&registries_lock);
  struct link *link = find(registry, place);
  int result = !link                                             ? GC_NOT_FOUND
               : place != new_place && find(registry, new_place) ? GC_DUPLICATE
                                                                 : GC_SUCCESS;
  if (result == GC_SUCCESS) {
    registry_detach(registry, &link->entry);
    registry_attach(registry, &link->entry, (uintptr_t)new_place);
  }
  spin_unlock(&registries_lock);
  return result;
}

static int drop(struct registry *registry, void **place) {
  spin_lock(&registries_lock);
  struct link *link = find(registry, place);
  if (link) {
    registry_keep(link->target);
    forget(registry, link);
  }
  spin_unlock(&registries_lock);
  return link != NULL;
}

int GC_general_register_disappearing_link(void **link, const void *object) {
  return add(&short_links, link, object);
}
int GC_register_long_link(void **link, const void *object) { return add(&long_links, link, object); }
int GC_move_disappearing_link(void **link, void **new_link) { return move(&short_links, link, new_link); }
int GC_move_long_link(void **link, void **new_link) { return move(&long_links, link, new_link); }
int GC_unregister_disappearing_link(void **link) { return drop(&short_links, link); }
int GC_unregister_long_link(void **link) { return drop(&long_links, link); }

int GC_register_disappearing_link(void **link) {
  void *object = GC_base(link);
  if (!object) misuse("GC_register_disappearing_link: %p lies in no object", (void *)link);
  return add(&short_links, link, object);
}

/* ---- Cycles ---- */

static void suspect_if_dead(struct registry *registry, void *entry) {
  struct link *link = entry;
  if (address_is_dead(link->target)) registry_suspect(registry, &link->entry);
}

void links_find_suspects(void) {
  registry_walk(&short_links, suspect_if_dead);
  registry_walk(&long_links, suspect_if_dead);
}

/* The heap is still write-protected, and GC_free may have taken the link's object. */
static void store_null(uintptr_t place) {
  if (page_index(place) >= heap.extent)
    *(word_t *)place = 0;
  else if (cell_is_taken(cell_around(place)))
    *word_alias(place) = 0;
}

static void clear(struct registry *registry) {
  size_t count = 0;
  while (registry->suspects) {
    struct link *link = registry_at(registry, registry->suspects);
    registry->suspects = link->entry.next_suspect;
    if (!link->entry.key || !address_is_dead(link->target)) continue;
    store_null(link->entry.key);
    link->target = 0;
    count++;
  }
  counter_add(&cleared_links, count);
}

void links_clear_short(void) { clear(&short_links); }
void links_clear_long(void) { clear(&long_links); }

static void forget_if_dead(struct registry *registry, void *entry) {
  struct link *link = entry;
  if (!link->target || address_is_dead(link->entry.key)) forget(registry, link);
}

void links_forget_dead(void) {
  registry_walk(&short_links, forget_if_dead);
  registry_walk(&long_links, forget_if_dead);
}
