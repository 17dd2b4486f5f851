/* The analysis phases: fan-in, fan-out, clients and reachable elements. All take time linear in the model. */
#include "model.h"

/* Reachability follows two references and looks at this many values, or hubs would make it quadratic. */
enum { REACH_VALUES = 32 };

struct reach {
  size_t count, values_seen;
  struct mse_element *elements[REACH_VALUES]; /* stale after a safepoint */
};

typedef bool element_visitor(struct mse_element **element);

static bool each_element(struct gc_array **model, element_visitor *visit) {
  GC_SCOPE;
  struct mse_element **element = gc_root(NULL);
  for (size_t i = 0; i < (*model)->length; i++, gc_poll()) {
    *element = gc_load(*model, items[i]);
    if (!visit(element)) return false;
  }
  return true;
}

/* Safepoint. The target of the element's next resolved reference, or NULL. */
static struct mse_element *next_target(struct mse_element **element, struct mse_place *place) {
  while (place->attribute < (*element)->length) {
    gc_poll();
    void *value = mse_take(*element, place);
    if (mse_is(value, &mse_element_type)) return value;
  }
  return NULL;
}

static void reach_from(struct mse_element *element, struct reach *reach) {
  for (struct mse_place at = {0}; at.attribute < element->length && reach->values_seen < REACH_VALUES;) {
    void *value = mse_take(element, &at);
    reach->values_seen++;
    if (!mse_is(value, &mse_element_type)) continue;
    size_t i = 0;
    while (i < reach->count && reach->elements[i] != value) i++;
    if (i == reach->count) reach->elements[reach->count++] = value;
  }
}

static void find_reach(struct mse_element *element, struct reach *reach) {
  reach->count = reach->values_seen = 0;
  reach_from(element, reach);
  for (size_t i = 0, direct = reach->count; i < direct; i++) reach_from(reach->elements[i], reach);
}

static bool count_clients(struct mse_element **element) {
  struct mse_place at = {0};
  for (struct mse_element *target; (target = next_target(element, &at));) target->unlisted_clients++;
  return true;
}

static bool make_cache(struct mse_element **element) {
  struct mse_cache *cache = gc_new_with_tail(&mse_cache_type, (*element)->unlisted_clients);
  struct reach reach;
  find_reach(*element, &reach);
  cache->reachable = (uint32_t)reach.count;
  gc_store(*element, cache, cache);
  return true;
}

static bool list_clients(struct mse_element **element) {
  struct mse_place at = {0};
  for (struct mse_element *target; (target = next_target(element, &at));) {
    struct mse_cache *cache = gc_load(target, cache);
    uint32_t slot = --target->unlisted_clients;
    gc_store(cache, clients[slot], *element);
    cache = gc_load(*element, cache);
    cache->fan_out++;
  }
  return true;
}

void mse_cache_properties(struct gc_array *model) {
  GC_SCOPE;
  struct gc_array **root = gc_root(model);
  each_element(root, count_clients);
  each_element(root, make_cache);
  each_element(root, list_clients);
}

/* The reachable elements take too much room to cache, so they are listed again and dropped. */
static bool reuse_cache(struct mse_element **element) {
  struct mse_cache *cache = gc_load(*element, cache);
  struct gc_array *list = gc_new_array(cache->reachable);
  struct reach reach;
  find_reach(*element, &reach);
  if (reach.count != list->length) return false;
  for (size_t i = 0; i < reach.count; i++) gc_store(list, items[i], reach.elements[i]);
  for (size_t i = 0;; i++, gc_poll()) {
    cache = gc_load(*element, cache);
    if (i == cache->length) return true;
    struct mse_element *client = gc_load(cache, clients[i]);
    const struct mse_cache *theirs = client ? gc_load(client, cache) : NULL;
    if (!theirs || theirs->fan_out == 0) return false;
  }
}

bool mse_reuse_properties(struct gc_array *model) {
  GC_SCOPE;
  return each_element(gc_root(model), reuse_cache);
}
