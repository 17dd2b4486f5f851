/* A program's own free lists are an array with a list for each small number of granules. */
#ifndef GC_TINY_FL_H
#define GC_TINY_FL_H
#define GC_GRANULE_BYTES 16
#define GC_GRANULE_WORDS 2
#define GC_TINY_FREELISTS 25
#define GC_WORDS_TO_GRANULES(words) ((words) / GC_GRANULE_WORDS)
#define GC_RAW_BYTES_FROM_INDEX(granules) ((granules)*GC_GRANULE_BYTES)
#endif
