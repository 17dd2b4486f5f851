// What C++ needs at run time. Prints each step, for tests/scripts/dialects.sh to compare.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

struct Noisy {
  const char *name;
  Noisy(const char *given) : name(given) { printf("+%s\n", name); }
  virtual ~Noisy() { printf("-%s\n", name); }
};

static int many_alive;
struct Counted {
  Counted() { many_alive++; }
  ~Counted() {
    if (!--many_alive) printf("-many\n");
  }
};

#define TEN(name) name##0, name##1, name##2, name##3, name##4, name##5, name##6, name##7, name##8, name##9
#define FIFTY(name) TEN(name##0), TEN(name##1), TEN(name##2), TEN(name##3), TEN(name##4)
static Counted FIFTY(a), FIFTY(b), FIFTY(c), FIFTY(d), FIFTY(e), FIFTY(f);
static Noisy global("global");
static thread_local Noisy own("own");

static const char *slowly(const char *name) {
  timespec nap = {0, 5000000};
  thrd_sleep(&nap, nullptr);
  return name;
}

static int use_static(void *) {
  static Noisy local(slowly("local"));
  return local.name != nullptr;
}

static int deleted;
void operator delete(void *block) noexcept {
  deleted++;
  free(block);
}

struct alignas(256) Wide {
  char byte;
};

int main() {
  thrd_t other;
  int saw_it;
  thrd_create(&other, use_static, nullptr);
  int found = use_static(nullptr);
  thrd_join(other, &saw_it);
  thrd_create(
      &other, [](void *) { return int(own.name[0]); }, nullptr);
  thrd_join(other, nullptr);
  atexit([] { puts("atexit"); });

  Noisy *volatile made = new Noisy("new");
  delete made;
  int *volatile numbers = new int[3];
  delete[] numbers;
  Wide *wide = new Wide;
  printf("%d %d %d %c\n", found + saw_it, deleted, int(uintptr_t(wide) % 256), own.name[0]);
  delete wide;
}
