/* Builds a model from the parser's events. What is still open waits on a stack in the heap, so nesting costs
 * no C stack, and each object is allocated once its length is known. */
#include "tables.h"

/* An open element or attribute is a frame on the stack: these slots, then its attributes or values. */
enum { FRAME_OUTER, FRAME_POSITION, FRAME_NAME, FRAME_SLOTS };
enum { FIRST_STACK_SLOTS = 64, POLL_BYTES = 4096 };

struct loader {
  struct mse_parser parser;
  struct mse_symbols symbols;
  struct gc_array **elements, **stack; /* roots */
  struct mse_ids **ids;                /* a root */
  size_t top, frame;
  uint32_t opened; /* elements so far */
  struct mse_flaws flaws;
};

static void note(struct mse_flaw *flaw, struct mse_integer id) {
  if (flaw->count++ == 0) flaw->first = id;
}

static void *stacked(const struct loader *l, size_t slot) { return gc_load(*l->stack, items[slot]); }

static void grow_stack(struct loader *l) {
  GC_SCOPE;
  struct gc_array **larger = gc_root(gc_new_array(2 * l->top));
  for (size_t i = 0; i < l->top; i++, gc_poll()) gc_store(*larger, items[i], stacked(l, i));
  *l->stack = *larger;
}

/* The stack grows after the store, so the value needs no root. */
static void push(struct loader *l, void *value) {
  gc_store(*l->stack, items[l->top], value);
  if (++l->top == (*l->stack)->length) grow_stack(l);
}

static void open_frame(struct loader *l, uint64_t position) {
  size_t outer = l->frame;
  l->frame = l->top;
  push(l, mse_tagged(MSE_TAG_INTEGER, outer));
  push(l, mse_tagged(MSE_TAG_INTEGER, position));
  push(l, mse_intern(&l->symbols, l->parser.word));
}

static void close_frame(struct loader *l) {
  l->top = l->frame;
  l->frame = mse_payload(stacked(l, l->frame + FRAME_OUTER));
}

static struct mse_link *new_link(const struct gc_type *type, void *target) {
  GC_SCOPE;
  void **root = gc_root(target);
  struct mse_link *link = gc_new(type);
  gc_store(link, target, *root);
  return link;
}

/* The frame's position is doubled, with a repeated id in its low bit. */
static void open_element(struct loader *l) {
  bool duplicate = l->parser.has_id && !mse_ids_add(*l->ids, l->parser.number, l->opened);
  if (duplicate) note(&l->flaws.duplicate, l->parser.number);
  open_frame(l, 2 * (uint64_t)l->opened++ + duplicate);
}

static void close_element(struct loader *l) {
  size_t first = l->frame + FRAME_SLOTS, count = l->top - first;
  uint64_t position = mse_payload(stacked(l, l->frame + FRAME_POSITION));
  GC_SCOPE;
  struct mse_element **element = gc_root(gc_new_with_tail(&mse_element_type, count));
  (*element)->duplicate_id = position % 2;
  gc_store(*element, name, stacked(l, l->frame + FRAME_NAME));
  for (size_t i = 0; i < count; i++, gc_poll()) gc_store(*element, attributes[i], stacked(l, first + i));
  gc_store(*l->elements, items[position / 2], *element);
  close_frame(l);
  if (l->top) push(l, new_link(&mse_nested_type, *element));
}

static void close_attribute(struct loader *l) {
  size_t first = l->frame + FRAME_SLOTS, count = l->top - first;
  if (count == 0) push(l, mse_tagged(MSE_TAG_CONSTANT, MSE_ABSENT));
  if (count > 1) {
    GC_SCOPE;
    struct gc_array **values = gc_root(gc_new_array(count));
    for (size_t i = 0; i < count; i++, gc_poll()) gc_store(*values, items[i], stacked(l, first + i));
    gc_store(*l->stack, items[first], *values);
  }
  struct mse_attribute *attribute = gc_new(&mse_attribute_type);
  gc_store(attribute, name, stacked(l, l->frame + FRAME_NAME));
  gc_store(attribute, value, stacked(l, first));
  close_frame(l);
  push(l, attribute);
}

/* Takes a doubled quote as one. */
static struct mse_text *new_text(const struct gc_type *type, const char *from, size_t length) {
  GC_SCOPE;
  struct mse_text **text = gc_root(gc_new_with_tail(type, length));
  for (size_t done = 0; done < length; gc_poll()) {
    char *bytes = (*text)->bytes;
    for (size_t stop = length - done > POLL_BYTES ? done + POLL_BYTES : length; done < stop; done++) {
      bytes[done] = *from;
      from += *from == '\'' ? 2 : 1;
    }
  }
  return *text;
}

static void *word_value(struct loader *l) {
  struct mse_word word = l->parser.word;
  struct mse_integer integer;
  if (mse_read_integer(word, &integer) && integer.magnitude >> (MSE_PAYLOAD_BITS - 1) == 0)
    return mse_tagged(MSE_TAG_INTEGER, integer.negative ? -integer.magnitude : integer.magnitude);
  if (MSE_WORD_IS(word, "true")) return mse_tagged(MSE_TAG_CONSTANT, MSE_TRUE);
  if (MSE_WORD_IS(word, "false")) return mse_tagged(MSE_TAG_CONSTANT, MSE_FALSE);
  if (MSE_WORD_IS(word, "nil")) return mse_tagged(MSE_TAG_CONSTANT, MSE_NIL);
  if (mse_is_number(word)) return new_text(&mse_number_type, word.start, word.length);
  return mse_intern(&l->symbols, word);
}

static void *unresolved(struct mse_integer id) {
  if (!id.negative && id.magnitude >> MSE_PAYLOAD_BITS == 0) return mse_tagged(MSE_TAG_ID, id.magnitude);
  struct mse_wide_id *wide = gc_new(&mse_wide_id_type);
  wide->id = id;
  return wide;
}

static void build(struct loader *l) {
  struct mse_parser *p = &l->parser;
  for (;;) {
    switch (mse_next(p)) {
    case MSE_ELEMENT: open_element(l); break;
    case MSE_ATTRIBUTE: open_frame(l, 0); break;
    case MSE_ELEMENT_END: close_element(l); break;
    case MSE_ATTRIBUTE_END: close_attribute(l); break;
    case MSE_STRING: push(l, new_text(&mse_string_type, p->word.start, p->string_bytes)); break;
    case MSE_WORD: push(l, word_value(l)); break;
    case MSE_REFERENCE: push(l, unresolved(p->number)); break;
    case MSE_NAMED_REFERENCE: push(l, new_link(&mse_named_type, mse_intern(&l->symbols, p->word))); break;
    case MSE_ERROR: text_fail(p->text->name, &p->error);
    case MSE_END: return;
    }
  }
}

static void put(struct mse_element *element, struct mse_place place, void *value) {
  struct mse_attribute *attribute = gc_load(element, attributes[place.attribute]);
  struct gc_array *values = gc_load(attribute, value);
  if (mse_is(values, &gc_array_type))
    gc_store(values, items[place.value], value);
  else
    gc_store(attribute, value, value);
}

static void resolve(struct loader *l, struct mse_element **element) {
  for (struct mse_place next = {0}; next.attribute < (*element)->length; gc_poll()) {
    struct mse_place place = next;
    const void *value = mse_take(*element, &next);
    struct mse_integer id = {mse_payload(value), false};
    if (mse_is(value, &mse_wide_id_type))
      id = ((const struct mse_wide_id *)value)->id;
    else if (mse_tag_of(value) != MSE_TAG_ID)
      continue;
    uint32_t position = mse_ids_find(*l->ids, id);
    if (position == MSE_NO_ELEMENT)
      note(&l->flaws.dangling, id);
    else
      put(*element, place, gc_load(*l->elements, items[position]));
  }
}

struct gc_array *mse_load(const struct text *text, const struct mse_survey *survey, struct mse_flaws *flaws) {
  GC_SCOPE;
  struct loader l = {.parser = mse_parser(text), .symbols.slots = gc_root(NULL)};
  l.elements = gc_root(gc_new_array(survey->counts.elements));
  l.ids = gc_root(mse_ids_new(survey));
  l.stack = gc_root(gc_new_array(FIRST_STACK_SLOTS));
  build(&l);
  *l.stack = NULL;
  struct mse_element **element = gc_root(NULL);
  for (size_t i = 0; i < l.opened; i++, gc_poll()) {
    *element = gc_load(*l.elements, items[i]);
    resolve(&l, element);
  }
  *flaws = l.flaws;
  return *l.elements;
}
