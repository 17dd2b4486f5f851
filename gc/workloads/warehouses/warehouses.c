/* A server workload: a thread for each warehouse serves requests, as fast as it can or on a schedule. */
#include "company.h"
#include "gc/workloads/harness.h"
#include <stdlib.h>
#include <time.h>

#define NS_PER_SECOND UINT64_C(1000000000)

/* A sleep may end late, which would pass for latency, so the last stretch of a wait is spent awake. */
enum { AWAKE_NS = 1000000 };

BELLOWS_OPTION(warehouses, .name = "warehouses", .help = "warehouses, each with a thread",
               .commands = "warehouses", .min = 1, .max = 1024, .value = 2);
BELLOWS_OPTION(ops, .name = "ops", .help = "requests for each warehouse", .commands = "warehouses",
               .max = UINT32_MAX, .value = 200000);
BELLOWS_OPTION(rate, .name = "rate", .help = "requests due each second in each warehouse; 0 never waits",
               .commands = "warehouses", .max = NS_PER_SECOND);
BELLOWS_OPTION(items, .name = "items", .help = "items in the shared catalogue", .commands = "warehouses",
               .min = 1, .max = INT32_MAX, .value = 20000);
BELLOWS_OPTION(customers, .name = "customers", .help = "customers, and orders kept, in each of ten districts",
               .commands = "warehouses", .min = 1, .max = 100000000, .value = 1000);
BELLOWS_OPTION(first_seed, .name = "seed", .help = "start of the random draws", .commands = "warehouses",
               .max = UINT64_MAX, .value = 1);

struct clerk {
  thrd_t thread;
  struct company *company;
  size_t home;
};

static void wait_until(uint64_t due_ns) {
  for (uint64_t now; (now = bellows_clock_ns()) < due_ns;) {
    if (due_ns - now <= AWAKE_NS) {
      thrd_yield();
      continue;
    }
    uint64_t ns = due_ns - now - AWAKE_NS;
    thrd_sleep(&(struct timespec){(time_t)(ns / NS_PER_SECOND), (long)(ns % NS_PER_SECOND)}, NULL);
  }
}

static int serve(void *argument) {
  const struct clerk *clerk = argument;
  uint64_t seed = first_seed.value + clerk->home + 1, start_ns = bellows_clock_ns(), since_ns = start_ns;
  for (uint64_t op = 0; op < ops.value; op++) {
    if (rate.value) {
      since_ns = start_ns + op * NS_PER_SECOND / rate.value;
      wait_until(since_ns);
    }
    company_transact(clerk->company, clerk->home, &seed);
    since_ns = harness_operation(since_ns);
  }
  return 0;
}

static void report_throughput(uint64_t elapsed_ns) {
  uint64_t transactions = ops.value * warehouses.value * harness_mutators();
  report_number("warehouses", warehouses.value);
  report_number("rate", rate.value);
  report_number("transactions", transactions);
  report_number("throughput", (uint64_t)((double)transactions * NS_PER_SECOND / (double)(elapsed_ns + 1)));
}

static uint64_t trade(unsigned mutator) {
  struct company company = {
      .warehouse_count = warehouses.value, .item_count = items.value, .customer_count = customers.value};
  struct clerk *clerks = harness_calloc(warehouses.value, sizeof *clerks);
  company_open(&company, first_seed.value);
  harness_meet();

  struct harness_phase phase = harness_begin_phase(mutator);
  for (size_t i = 0; i < warehouses.value; i++) clerks[i] = (struct clerk){.company = &company, .home = i};
  for (size_t i = 1; i < warehouses.value; i++) clerks[i].thread = harness_spawn(serve, &clerks[i]);
  serve(&clerks[0]);
  for (size_t i = 1; i < warehouses.value; i++) thrd_join(clerks[i].thread, NULL);
  harness_end_phase(phase, "serve");
  if (phase.reports) report_throughput(bellows_clock_ns() - phase.start_ns);

  int64_t total = company_audit(&company);
  int64_t opening = (int64_t)(warehouses.value * DISTRICTS * customers.value * OPENING_BALANCE);
  if (total != opening)
    bellows_fail(BELLOWS_WRONG_RESULT, "the company holds %lld, but opened with %lld", (long long)total,
                 (long long)opening);
  company_close(&company);
  free(clerks);
  return (uint64_t)total;
}

static int run(void) { return harness_run("warehouses", trade); }

BELLOWS_COMMAND(command, .name = "warehouses",
                .help = "transactions on shared tables, a thread per warehouse", .run = run);
