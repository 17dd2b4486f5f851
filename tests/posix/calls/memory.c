#include "show.h"
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS, DATA = PROT_READ | PROT_WRITE };

/* -1 with EFAULT if the system cannot write there. */
static long can_write(char *address) { return getcwd(address, PAGE) ? 0 : -1; }

static void try_anonymous(void) {
  WORKS(mmap(NULL, 0, DATA, ANONYMOUS, -1, 0));
  WORKS(mmap(NULL, PAGE, DATA, MAP_ANONYMOUS, -1, 0));
  WORKS(mmap(NULL, 1UL << 60, DATA, ANONYMOUS, -1, 0));
  char *pages = mmap(NULL, 8 * PAGE, DATA, ANONYMOUS, -1, 0);
  for (int i = 0; i < 8; i++) pages[i * PAGE] += (char)(i + 1);
  WORKS(mmap(pages + 1, PAGE, DATA, ANONYMOUS | MAP_FIXED, -1, 0));
  WORKS(mmap(pages, PAGE, DATA, ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0));
  SHOW(mmap(pages + PAGE, PAGE, DATA, ANONYMOUS | MAP_FIXED, -1, 0) == pages + PAGE);
  SHOW(madvise(pages + 2 * PAGE, PAGE, MADV_DONTNEED));
  SHOW(pages[0] * 1000 + pages[PAGE] * 100 + pages[2 * PAGE] * 10 + pages[3 * PAGE]);
  SHOW(munmap(pages + 1, PAGE));
  SHOW(munmap(pages + 6 * PAGE, PAGE));
  SHOW(can_write(pages + 6 * PAGE));
  SHOW(mprotect(pages + 6 * PAGE, PAGE, DATA));
  SHOW(msync(pages, 8 * PAGE, MS_SYNC));
  SHOW(mprotect(pages + 5 * PAGE, 1, PROT_READ));
  SHOW(can_write(pages + 5 * PAGE));
  SHOW(mprotect(pages + 5 * PAGE, 1, PROT_NONE));
  SHOW(access(pages + 5 * PAGE, F_OK));
  SHOW(mprotect(pages + 5 * PAGE, 1, DATA));
  SHOW(pages[5 * PAGE]++);
  WORKS(mremap(pages, 6 * PAGE, 100 * PAGE, 0));
  char *moved = mremap(pages, 6 * PAGE, 1000 * PAGE, MREMAP_MAYMOVE);
  SHOW(moved[5 * PAGE] + moved[999 * PAGE]);
  SHOW(can_write(pages));
  SHOW(mremap(moved, 1000 * PAGE, PAGE, 0) == moved);

  static const unsigned char return_42[] = {0xb8, 42, 0, 0, 0, 0xc3};
  memcpy(moved, return_42, sizeof return_42);
  SHOW(mprotect(moved, PAGE, PROT_READ | PROT_EXEC));
  SHOW(((int (*)(void))moved)());

  char *low = mmap(NULL, PAGE, DATA, ANONYMOUS | MAP_32BIT, -1, 0);
  SHOW(((size_t)low < 1UL << 31) + can_write(low) + mprotect(low, PAGE, PROT_READ) + munmap(low, PAGE));
  char *vast = mmap(NULL, 32UL << 30, PROT_NONE, ANONYMOUS | MAP_NORESERVE, -1, 0);
  SHOW(mprotect(vast + (20UL << 30), PAGE, DATA) + can_write(vast + (20UL << 30)) + munmap(vast, 32UL << 30));
  char *old_break = sbrk(3 * PAGE);
  SHOW(old_break[3 * PAGE - 1] + ((char *)sbrk(-3 * PAGE) - old_break));
}

static void try_mapped_files(void) {
  int file = open("mapped", O_RDWR | O_CREAT, 0666), reader = open("mapped", O_RDONLY);
  SHOW(pwrite(file, "second", 6, PAGE));
  WORKS(mmap(NULL, PAGE, DATA, MAP_SHARED, reader, 0));
  WORKS(mmap(NULL, PAGE, DATA, MAP_SHARED, file, 1));
  WORKS(mmap(NULL, PAGE, DATA, MAP_SHARED, 99, 0));
  char *shared = mmap(NULL, 2 * PAGE, DATA, MAP_SHARED, file, 0), byte;
  char *view = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, reader, PAGE);
  char *own = mmap(NULL, PAGE, DATA, MAP_PRIVATE, reader, PAGE);
  SHOW(mprotect(view, PAGE, DATA));
  SHOW(madvise(own, PAGE, MADV_DONTNEED) + own[0]);
  own[1] = 'E';
  shared[PAGE] = 'S';
  SHOW(pwrite(file, "C", 1, PAGE + 2) + pread(file, &byte, 1, PAGE) + byte);
  SHOW(close(file) + close(reader) + unlink("mapped") + munmap(shared, 2 * PAGE));
  printf("%s %s\n", view, own);
  SHOW(munmap(view, PAGE) + munmap(own, PAGE));
}

void try_memory(void) {
  try_anonymous();
  try_mapped_files();
  char *block = NULL;
  long sum = 0;
  for (size_t size = 1; size < 20 << 20; size *= 3) {
    block = realloc(block, size);
    block[size - 1] = 1;
    sum += block[size / 3 ? size / 3 - 1 : 0];
  }
  SHOW(sum);
  free(block);
}
