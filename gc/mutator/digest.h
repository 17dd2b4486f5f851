/* The words of a page that may point into the heap. The caller of each function holds areas.lock. */
#pragma once
#include "ambiguous.h"

/* A word's place in its page is kept in the bits above its address. */
enum { ADDRESS_BITS = 47 };
#define ADDRESS_MASK ((UINT64_C(1) << ADDRESS_BITS) - 1)

struct digest {
  word_t *words;       /* ascending by place; NULL if there is no room for any */
  uint16_t first, end; /* those before the first lay in dead frames */
  uint8_t order;       /* there is room for 2 to this power */
  uint32_t stamp;      /* how many captures had ended when it was made */
};

/* Words are kept if they lie within so many bytes of the start of one of the heap's slots. */
void digests_start(size_t extent);

/* Reads the words from `first` to `end` of a page into a buffer, which the next call reuses. */
struct digest digest_read(const word_t *page, size_t first, size_t end);

/* Makes `kept` a lasting copy. False, leaving it empty, if memory is short. */
bool digest_keep(struct digest *kept, struct digest read);

/* Drops the words before this place. */
void digest_trim(struct digest *digest, size_t place);

void digest_free(struct digest *digest);

/* Needs no lock while the digest cannot change. */
static inline void digest_visit(struct digest digest, ambiguous_visitor *visit, void *context) {
  for (size_t i = digest.first; i < digest.end; i++) visit(digest.words[i] & ADDRESS_MASK, context);
}
