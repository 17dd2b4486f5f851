/* The `scheme` command: a file, or a prompt. */
#include "io.h"
#include "machine.h"
#include <bellows/options.h>
#include <string.h>

BELLOWS_OPTION(prompt, .name = "prompt", .commands = "scheme", .max = 1,
               .help = "1 prompts even with --input, whose file the program may then open");

static int run_file(const struct text *text) {
  static struct source source; /* static, since it changes between setjmp and longjmp */
  source = (struct source){.next = text->bytes, .end = text->bytes + text->size, .line = 1};
  if (!text->size) fprintf(stderr, "warning: %s: the file is empty\n", text->name);
  if (text->size >= 3 && !memcmp(text->bytes, "#!/", 3))
    while (source.next < source.end && *source.next != '\n') source.next++;
  scm.file = text->name;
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
  return bellows_input().bytes && !prompt.value ? run_file(scm_input_file()) : run_prompt();
}

BELLOWS_COMMAND(scheme, .name = "scheme", .run = run_scheme,
                .help = "a Scheme interpreter: runs the --input file, or prompts on the console");
