/* Every collector: its name for collector=, its struct collector, and the image that it needs. The first is
 * the default. To add one, add a line here and a folder. */
#pragma once

#define EACH_COLLECTOR(X)                                                                                    \
  X("compressor", compressor, ANY_IMAGE)                                                                     \
  X("compressor-stw", compressor_stw, ANY_IMAGE)                                                             \
  X("mark-sweep", mark_sweep, ANY_IMAGE)                                                                     \
  X("two-finger", two_finger, ANY_IMAGE)                                                                     \
  X("lisp2", lisp2, ANY_IMAGE)                                                                               \
  X("threaded", threaded, ANY_IMAGE)                                                                         \
  X("parallel-units", parallel_units, ANY_IMAGE)                                                             \
  X("parallel-blocks", parallel_blocks, ANY_IMAGE)                                                           \
  X("index-compact", index_compact, ANY_IMAGE)                                                               \
  X("planning", planning, ANY_IMAGE)                                                                         \
  X("refcount", refcount, BARRIER_IMAGE)                                                                     \
  X("bacon-rajan", bacon_rajan, BARRIER_IMAGE)                                                               \
  X("selective-lazy", selective_lazy, BARRIER_IMAGE)                                                         \
  X("selective-eager", selective_eager, ANY_IMAGE)                                                           \
  /* the end */

enum collector_image { ANY_IMAGE, BARRIER_IMAGE };
