/* The layout of an image; boot_info.h says what loaders may rely on. Text comes first, so that adding the table
 * of functions in a second link moves none of them.
 *
 * Bellows' own code and variables are kept apart from the program's: with scanned roots, only the program's code is
 * interrupted, and only its variables are scanned. qemu/export gives the library's sections their names. */
ENTRY(boot_entry)

PHDRS {
  text PT_LOAD FLAGS(5);
  rodata PT_LOAD FLAGS(4);
  data PT_LOAD FLAGS(6);
  tls PT_TLS FLAGS(4);
  note PT_NOTE FLAGS(4);
}

SECTIONS {
  . = 2M;
  .text : {
    image_text = .;
    *libbellows*.a:(.text.unlikely .text.unlikely.*)
    *libbellows*.a:(.text .text.*)
    *(.bellows.text)
    *libgcc.a:(.text .text.*)
    image_program_text = .;
    *(.text.unlikely .text.unlikely.*)
    *(.text .text.*)
    image_program_text_end = .;
  } :text

  . = ALIGN(4K);
  image_rodata = .;
  .note.pvh : { KEEP(*(.note.pvh)) } :rodata :note
  .rodata : { *(.rodata .rodata.*) } :rodata
  .eh_frame : {
    image_eh_frame = .;
    KEEP(*(.eh_frame))
    image_eh_frame_end = .;
  }
  .init_array : {
    image_constructors = .;
    KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*)))
    KEEP(*(.init_array))
    image_constructors_end = .;
  }
  .fini_array : {
    image_destructors = .;
    KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*)))
    KEEP(*(.fini_array))
    image_destructors_end = .;
  }
  bellows_options : ALIGN(8) {
    __start_bellows_options = .;
    KEEP(*(bellows_options))
    __stop_bellows_options = .;
  }
  bellows_commands : ALIGN(8) {
    __start_bellows_commands = .;
    KEEP(*(bellows_commands))
    __stop_bellows_commands = .;
  }
  .symbols : ALIGN(4) {
    image_symbols = .;
    KEEP(*(.symbols))
    image_symbols_end = .;
    KEEP(*(.symbol_names))
  }

  /* The pattern of every thread's variables. It starts the segment, and so satisfies any alignment. */
  . = ALIGN(4K);
  image_data = .;
  .tdata : {
    *(.tdata .tdata.*)
    BYTE(0) /* keeps the section, whose address counts, in an image that has only zeroed variables */
    . = ALIGN(64);
  } :data :tls
  .tbss : ALIGN(64) { *(.tbss .tbss.* .tcommon) } :data :tls
  image_tls = ADDR(.tdata);
  image_tls_data_size = SIZEOF(.tdata);
  image_tls_size = ADDR(.tbss) + SIZEOF(.tbss) - ADDR(.tdata);
  image_tls_alignment = MAX(ALIGNOF(.tdata), ALIGNOF(.tbss));

  .bellows.data : {
    *libbellows*.a:(.data .data.*)
    *(.bellows.data .got .got.plt)
    . = ALIGN(8);
    image_sequences = .;
    KEEP(*(.bellows.sequences))
    image_sequences_end = .;
  } :data
  gc_counters : {
    __start_gc_counters = .;
    KEEP(*(gc_counters))
    __stop_gc_counters = .;
  }
  .data : ALIGN(4K) {
    image_program_data = .;
    *(.data .data.*)
  }
  /* The linker puts writable sections of other names here, and after .bss. They are the program's too. */
  .bss : ALIGN(4K) {
    image_program_data_end = .;
    *(.bss.boot) /* first, so that a machine too small for the rest can still say so */
    *libbellows*.a:(.bss .bss.* COMMON)
    *(.bellows.bss)
    . = ALIGN(4K);
    image_program_bss = .;
    *(.bss .bss.* COMMON)
  }
  . = ALIGN(4K);
  image_end = .;
  image_program_bss_end = .;
  ASSERT(image_end <= 1024M, "the image, with its static variables, must be smaller than 1 GiB")

  /DISCARD/ : { *(.note.gnu.* .note.GNU-stack .comment .eh_frame_hdr) }
}
