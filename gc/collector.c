/* Choosing the collector, and refusing what it cannot do. */
#include "collector.h"
#include <bellows/options.h>

/* The program's files define these: see <bellows/gc_barriers.h>. */
extern const char gc_file_with_barriers_ __attribute__((weak));
extern const char gc_file_without_barriers_ __attribute__((weak));

void (*gc_store_hook_)(void *object, word_t *slot, word_t value);

#define NAME(name, operations, image) name,
#define ENTRY(name, operations, image) {&(operations), image},

static const char *const names[] = {EACH_COLLECTOR(NAME) NULL};
static const struct {
  const struct collector *operations;
  enum collector_image image;
} entries[] = {EACH_COLLECTOR(ENTRY)};

BELLOWS_OPTION(choice, .name = "collector", .kind = BELLOWS_CHOICE, .choices = names,
               .help = "the garbage collector");

const struct collector *collector;

const char *collector_name(void) { return names[choice.value]; }

void collector_choose(void) {
  if (entries[choice.value].image == BARRIER_IMAGE &&
      (!&gc_file_with_barriers_ || &gc_file_without_barriers_))
    bellows_fail(BELLOWS_BAD_INPUT,
                 "collector=%s needs gc_load and gc_store as barriers, and %s was built without them; "
                 "use bellows-cc --barriers",
                 collector_name(), &gc_file_with_barriers_ ? "a file of this image" : "this image");
  collector = entries[choice.value].operations;
}

void collector_require(enum feature feature) {
  static const char *const features[] = {"pinning", "weak references", "ephemerons", "finalizers"};
  if (collector->lacks & feature)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=%s does not support %s", collector_name(),
                 features[lowest_bit(feature)]);
}
