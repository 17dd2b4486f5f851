/* The model's types, and two independent counts of it: from the text, and from the heap. */
#include "model.h"

const struct gc_type mse_string_type = GC_TYPE_WITH_DATA(struct mse_text, bytes);
const struct gc_type mse_symbol_type = GC_TYPE_WITH_DATA(struct mse_text, bytes);
const struct gc_type mse_number_type = GC_TYPE_WITH_DATA(struct mse_text, bytes);
const struct gc_type mse_nested_type = GC_TYPE(struct mse_link, target);
const struct gc_type mse_named_type = GC_TYPE(struct mse_link, target);
const struct gc_type mse_wide_id_type = GC_TYPE(struct mse_wide_id);
const struct gc_type mse_attribute_type = GC_TYPE(struct mse_attribute, name, value);
const struct gc_type mse_cache_type = GC_TYPE_WITH_POINTERS(struct mse_cache, clients);
const struct gc_type mse_element_type = GC_TYPE_WITH_POINTERS(struct mse_element, attributes, name, cache);

static void survey_id(struct mse_survey *survey, uint64_t magnitude) {
  if (survey->ids++ == 0 || magnitude < survey->least_id) survey->least_id = magnitude;
  if (magnitude > survey->greatest_id) survey->greatest_id = magnitude;
}

bool mse_survey(const struct text *text, struct mse_survey *survey, struct text_error *error) {
  struct mse_parser parser = mse_parser(text);
  *survey = (struct mse_survey){0};
  for (;;) {
    switch (mse_next(&parser)) {
    case MSE_ELEMENT:
      survey->counts.elements++;
      if (parser.has_id) survey_id(survey, parser.number.magnitude);
      break;
    case MSE_ATTRIBUTE: survey->counts.attributes++; break;
    case MSE_REFERENCE: survey->counts.references++; break;
    case MSE_STRING: survey->counts.string_bytes += parser.string_bytes; break;
    case MSE_END: return true;
    case MSE_ERROR: *error = parser.error; return false;
    default: break;
    }
  }
}

static void count_value(const void *value, struct mse_counts *counts) {
  bool dangling = mse_tag_of(value) == MSE_TAG_ID || mse_is(value, &mse_wide_id_type);
  counts->dangling += dangling;
  counts->references += dangling || mse_is(value, &mse_element_type);
  if (mse_is(value, &mse_string_type)) counts->string_bytes += ((const struct mse_text *)value)->length;
}

void mse_count(struct gc_array *model, struct mse_counts *counts) {
  GC_SCOPE;
  struct gc_array **elements = gc_root(model);
  struct mse_element **element = gc_root(NULL);
  for (size_t i = 0; i < (*elements)->length; i++) {
    *element = gc_load(*elements, items[i]);
    const struct mse_cache *cache = gc_load(*element, cache);
    counts->elements++;
    counts->attributes += (*element)->length;
    counts->duplicate_ids += (*element)->duplicate_id;
    counts->check += cache->length * cache->fan_out;
    for (struct mse_place at = {0}; at.attribute < (*element)->length; gc_poll())
      count_value(mse_take(*element, &at), counts);
    gc_poll();
  }
}
