/* The `scheme` command: a file, or a prompt. */
#include "gc/workloads/text.h"
#include "io.h"
#include "machine.h"
#include <bellows/options.h>
#include <string.h>

static int run_file(struct bellows_input input) {
  static struct text text; /* static, like the source: both change between setjmp and longjmp */
  static struct source source;
  text = text_open(input);
  source = (struct source){.next = text.bytes, .end = text.bytes + text.size, .line = 1};
  if (text.size >= 3 && !memcmp(text.bytes, "#!/", 3))
    while (source.next < source.end && *source.next != '\n') source.next++;
  scm.file = text.name;
  if (setjmp(scm.on_error)) return BELLOWS_BAD_INPUT;
  for (value form; (form = scm_read(&source)) != END_OF_FILE; scm_reset()) scm_eval(form);
  scm_fresh_line(stdout);
  return BELLOWS_SUCCESS;
}

static void show(value result) {
  GC_SCOPE;
  value *rest = gc_root(has_type(result, &scm_values_type) ? unbox(result) : scm_cons(result, NIL));
  for (scm_fresh_line(stdout); is_pair(*rest); *rest = cdr(*rest)) {
    if (car(*rest) == UNSPECIFIED) continue;
    scm_print(stdout, car(*rest), WRITE, SIZE_MAX);
    scm_put(stdout, "\n");
  }
}

static int run_prompt(void) {
  if (setjmp(scm.on_error) && scm_console.within_datum) scm_console.next = scm_console.end;
  for (;; scm_reset()) {
    scm_console.prompt = "> ";
    value form = scm_read(&scm_console);
    scm_console.prompt = NULL;
    if (form == END_OF_FILE) break;
    show(scm_eval(form));
  }
  scm_put(stdout, "\n");
  return BELLOWS_SUCCESS;
}

static int run_scheme(void) {
  scm_start();
  return bellows_input().bytes ? run_file(bellows_input()) : run_prompt();
}

BELLOWS_COMMAND(scheme, .name = "scheme", .run = run_scheme,
                .help = "a Scheme interpreter: runs the --input file, or prompts on the console");
