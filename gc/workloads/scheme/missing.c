/* What R7RS has and this interpreter lacks, so that an error can say so. A program may define any of it. */
#include "syntax.h"
#include <string.h>

static const char forms[] =
    " case-lambda cond-expand define-library define-values delay-force guard include include-ci "
    "let*-values let-values parameterize syntax-error ";

static const char procedures[] =
    " binary-port? boolean=? bytevector bytevector-append bytevector-copy bytevector-copy! "
    "bytevector-length bytevector-u8-ref bytevector-u8-set! bytevector? call-with-port char-foldcase "
    "command-line delete-file digit-value emergency-exit environment eof-object error-object-irritants "
    "error-object-message error-object? exact-integer-sqrt features file-error? finite? floor-quotient "
    "floor-remainder floor/ get-environment-variable get-environment-variables get-output-bytevector "
    "get-output-string infinite? input-port-open? list-set! make-bytevector make-parameter make-promise "
    "nan? open-binary-input-file open-binary-output-file open-input-bytevector open-input-string "
    "open-output-bytevector open-output-string output-port-open? peek-u8 promise? raise raise-continuable "
    "read-bytevector read-bytevector! read-error? read-string read-u8 string->utf8 string->vector "
    "string-copy! string-downcase string-foldcase string-map string-upcase symbol=? textual-port? "
    "truncate-quotient truncate-remainder truncate/ u8-ready? utf8->string vector->string vector-append "
    "vector-copy vector-copy! with-exception-handler write-bytevector write-shared write-simple write-u8 ";

/* Each name of the list has a space on either side. */
static bool is_in(const char *list, value symbol) {
  size_t size = ((struct symbol *)symbol)->length - 1;
  for (const char *name = list + 1; *name; name = strchr(name, ' ') + 1)
    if (strcspn(name, " ") == size && !memcmp(name, name_of(symbol), size)) return true;
  return false;
}

bool scm_is_missing_form(value symbol) { return is_in(forms, symbol); }

void scm_unbound(value symbol) {
  if (is_in(forms, symbol)) scm_error(symbol, MISSING_FORM);
  scm_error(symbol,
            is_in(procedures, symbol) ? "this R7RS procedure is not implemented" : "unbound variable");
}
