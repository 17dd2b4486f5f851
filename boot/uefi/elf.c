/* Copies the segments of an image to one range of memory. */
#include "loader.h"
#include <elf.h>

#define IMAGE_LIMIT (1UL << 30)

static const Elf64_Ehdr *checked_header(struct file file) {
  const Elf64_Ehdr *header = (const Elf64_Ehdr *)file.bytes;
  if (file.size < sizeof *header || CompareMem(header->e_ident, ELFMAG, SELFMAG) != 0 ||
      header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_machine != EM_X86_64 ||
      header->e_type != ET_EXEC || header->e_phentsize != sizeof(Elf64_Phdr))
    loader_fail(L"the image is not an x86-64 ELF executable");
  if (header->e_phoff > file.size || header->e_phnum * sizeof(Elf64_Phdr) > file.size - header->e_phoff)
    loader_fail(L"the image is cut off");
  return header;
}

static void check_segment(const Elf64_Phdr *segment, struct file file) {
  if (segment->p_offset > file.size || segment->p_filesz > file.size - segment->p_offset)
    loader_fail(L"the image is cut off");
  if (segment->p_filesz > segment->p_memsz || segment->p_vaddr > IMAGE_LIMIT ||
      segment->p_memsz > IMAGE_LIMIT - segment->p_vaddr)
    loader_fail(L"the image does not fit in the first GiB");
}

struct image elf_load(struct file file) {
  const Elf64_Ehdr *header = checked_header(file);
  const Elf64_Phdr *first = (const Elf64_Phdr *)(file.bytes + header->e_phoff),
                   *last = first + header->e_phnum;

  uint64_t start = IMAGE_LIMIT, end = 0;
  for (const Elf64_Phdr *segment = first; segment < last; segment++) {
    if (segment->p_type != PT_LOAD) continue;
    check_segment(segment, file);
    if (segment->p_vaddr < start) start = segment->p_vaddr & ~(PAGE_SIZE - 1);
    if (segment->p_vaddr + segment->p_memsz > end) end = segment->p_vaddr + segment->p_memsz;
  }
  if (header->e_entry < start || header->e_entry >= end)
    loader_fail(L"the image's entry point lies outside it");

  struct image image = {
      .link_address = start, .size = pages_for(end - start) * PAGE_SIZE, .entry = header->e_entry};
  image.bytes = loader_allocate(MEMORY_FOR_IMAGE, image.size);
  BS->SetMem(image.bytes, image.size, 0);
  for (const Elf64_Phdr *segment = first; segment < last; segment++)
    if (segment->p_type == PT_LOAD)
      BS->CopyMem(image.bytes + (segment->p_vaddr - start), file.bytes + segment->p_offset,
                  segment->p_filesz);
  return image;
}
