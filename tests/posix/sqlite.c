/* Fills a database from several threads, with each kind of journal, and queries it. */
#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>

enum { THREADS = 3 };

static int print_row(void *unused, int count, char **values, char **names) {
  (void)unused;
  for (int i = 0; i < count; i++) printf("%s=%s%c", names[i], values[i], i + 1 < count ? ' ' : '\n');
  return 0;
}

static void run(const char *commands) {
  sqlite3 *database;
  char *error = NULL;
  if (sqlite3_open("test.db", &database) || sqlite3_busy_timeout(database, 600000) ||
      sqlite3_exec(database, commands, print_row, NULL, &error)) {
    printf("failed: %s\n", error ? error : sqlite3_errmsg(database));
    exit(1);
  }
  sqlite3_close(database);
}

static void *fill(void *unused) {
  run("begin immediate; with recursive n(i) as (select 1 union all select i + 1 from n where i < 1000)"
      "insert into numbers select i, printf('%08x', i * 2654435761 % 4294967296), sqrt(i) from n; commit");
  return unused;
}

static void fill_and_query(void) {
  pthread_t threads[THREADS];
  for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, fill, NULL);
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  run("begin; delete from numbers where i % 2; rollback; select count(*), max(hash), round(avg(root), 6) "
      "from numbers");
}

int main(void) {
  run("create table numbers(i, hash, root); create index by_hash on numbers(hash)");
  fill_and_query();
  run("pragma journal_mode = wal");
  fill_and_query();
  run("pragma mmap_size = 10000000; delete from numbers where i > 500; vacuum; pragma integrity_check;"
      "select i, hash from numbers group by hash order by hash limit 3");
  puts("done");
  return 0;
}
