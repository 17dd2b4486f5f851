// The C++ headers, with the operator new of libgccpp.a. It prints the same on the Boehm collector.
#include <cstdio>
#include <gc/gc_allocator.h>
#include <gc_cpp.h>
#include <map>
#include <string>
#include <vector>

static int destroyed;

struct Leaf : gc {
  explicit Leaf(long n) : number(n) {}
  long number;
};

struct Tidy : gc_cleanup {
  ~Tidy() override { destroyed++; }
};

__attribute__((noinline)) static void make_garbage() {
  for (int i = 0; i < 1000; i++) GC_reachable_here(new Tidy);
  for (int i = 0; i < 1000000; i++) GC_reachable_here(new Leaf(-1));
}

int main() {
  GC_INIT();
  std::vector<Leaf *, gc_allocator<Leaf *>> collected;
  std::vector<Leaf *, traceable_allocator<Leaf *>> traced;
  std::map<std::string, Leaf *> plain;
  for (long i = 0; i < 10000; i++) {
    collected.push_back(new Leaf(i));
    traced.push_back(new (UseGC) Leaf(2 * i));
    plain["key " + std::to_string(i)] = new Leaf(3 * i);
  }
  delete new Tidy;
  for (int round = 0; round < 2; round++) {
    make_garbage();
    GC_gcollect();
  }
  long sum = 0;
  for (Leaf *leaf : collected) sum += leaf->number;
  for (Leaf *leaf : traced) sum += leaf->number;
  for (const auto &entry : plain) sum += entry.second->number;
  std::printf("sum %ld; most destructors ran: %s\n", sum,
              destroyed > 1800 && destroyed <= 2001 ? "yes" : "no");
}
