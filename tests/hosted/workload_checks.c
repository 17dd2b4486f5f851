/* The workloads' checks notice damage to the heap. The last of them ends the run with status 1. */
#include "gc/workloads/synthetic/population.h"
#include "gc/workloads/warehouses/company.h"
#include "tests/tap.h"

static void audit_sees_a_lost_order(void) {
  struct company company = {.warehouse_count = 2, .item_count = 5, .customer_count = 3};
  const int64_t opening = (int64_t)2 * DISTRICTS * 3 * OPENING_BALANCE;
  company_open(&company, 1);
  tap_equal(company_audit(&company), opening, "a new company holds its opening balances");
  struct warehouse *warehouse = gc_load(*company.warehouses, items[1]);
  struct district *district = gc_load(warehouse, districts[DISTRICTS - 1]);
  struct gc_array *orders = gc_load(district, orders);
  struct order *order = gc_load(orders, items[2]);
  gc_store(order, lines, NULL);
  tap_ok(company_audit(&company) < opening, "the audit misses the money of a lost order");
  company_close(&company);
}

static void reading_sees_a_lost_pointer(void) {
  GC_SCOPE;
  struct population population = {.least_words = 4, .most_words = 4, .objects = gc_root(gc_new_array(2))};
  population_create(&population, 0);
  population_create(&population, 1);
  tap_equal(population_read(&population, 1, 0), 32, "an intact array reads whole");
  struct gc_array *array = gc_load(*population.objects, items[1]);
  gc_store(array, items[2], NULL);
  population_read(&population, 1, 0);
}

int main(void) {
  audit_sees_a_lost_order();
  reading_sees_a_lost_pointer();
  return tap_done();
}
