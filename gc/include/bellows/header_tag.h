/* A byte of every object's header, for the runtime's own use. Including this file anywhere in a program takes
 * that byte from the identity hash: gc_hash then has 2^24 values in place of 2^32.
 *
 * A new object's tag is 0. The collector never reads it, and keeps it when the object moves. Any thread may
 * call gc_hash while another sets the tag. */
#pragma once
#include <bellows/gc.h>

BELLOWS_BEGIN_

/* For generated code, which loads and stores this byte and no wider unit. */
enum { GC_TAG_OFFSET = 4 };

static __inline__ uint8_t gc_tag(const void *object) { return ((const uint8_t *)object)[GC_TAG_OFFSET]; }
static __inline__ void gc_set_tag(void *object, uint8_t tag) { ((uint8_t *)object)[GC_TAG_OFFSET] = tag; }

/* The mark by which the library knows. */
extern const char gc_file_with_header_tags_ __attribute__((__weak__));
const char gc_file_with_header_tags_ = 1;

BELLOWS_END_
