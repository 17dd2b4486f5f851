# Turns the linker script of an ordinary image into one for glibc's start-up files and its own sections.

# glibc runs the constructors and destructors, so boot is shown none.
s/__bellows_image_constructors\(_end\)\? = /__init_array\1 = /
s/__bellows_image_destructors\(_end\)\? = /__fini_array\1 = /
s/_array = /_array_start = /
/^SECTIONS {/a\
  __bellows_image_constructors = 0; __bellows_image_constructors_end = 0;\
  __bellows_image_destructors = 0; __bellows_image_destructors_end = 0;

/^    \*(\.text \.text\.\*)/a\
    *(.iplt .plt .plt.* __libc_freeres_fn)\
    KEEP(*(SORT_NONE(.init)))\
    KEEP(*(SORT_NONE(.fini)))\
    PROVIDE(etext = .); PROVIDE(_etext = .); PROVIDE(__etext = .);\
    PROVIDE(__executable_start = ADDR(.text));\
    PROVIDE(__ehdr_start = ADDR(.text)); /* never read, since the auxiliary vector has the headers */

/^  \.eh_frame : {/i\
  .rela.plt : { __rela_iplt_start = .; *(.rela.iplt .rela.plt) __rela_iplt_end = .; }\
  .preinit_array : { __preinit_array_start = .; KEEP(*(.preinit_array)) __preinit_array_end = .; }\
  posix_calls : { KEEP(*(posix_calls)) }\
  .gcc_except_table : { *(.gcc_except_table .gcc_except_table.*) }\
  .eh_frame_hdr : { __bellows_image_unwind_index = .; *(.eh_frame_hdr) }

/__bellows_image_end = /i\
  PROVIDE(edata = ADDR(.bss)); PROVIDE(_edata = ADDR(.bss)); PROVIDE(__bss_start = ADDR(.bss));\
  PROVIDE(end = .); PROVIDE(_end = .);

/DISCARD/s/\.eh_frame_hdr/.note.ABI-tag .note.stapsdt .gnu.lto_*/
