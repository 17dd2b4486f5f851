/* The "C" locale: only ASCII belongs to any class. */
#pragma once
#include <bellows/language.h>

BELLOWS_BEGIN_

/* These bodies are only for inlining; ctype.c compiles them for every other use. */
#ifndef BELLOWS_CTYPE_
#define BELLOWS_CTYPE_ extern __inline__ __attribute__((__gnu_inline__))
#endif

BELLOWS_CTYPE_ int isascii(int c) { return (unsigned)c < 128; }
BELLOWS_CTYPE_ int isdigit(int c) { return (unsigned)c - '0' < 10; }
BELLOWS_CTYPE_ int islower(int c) { return (unsigned)c - 'a' < 26; }
BELLOWS_CTYPE_ int isupper(int c) { return (unsigned)c - 'A' < 26; }
BELLOWS_CTYPE_ int isalpha(int c) { return islower(c) || isupper(c); }
BELLOWS_CTYPE_ int isalnum(int c) { return isalpha(c) || isdigit(c); }
BELLOWS_CTYPE_ int isblank(int c) { return c == ' ' || c == '\t'; }
BELLOWS_CTYPE_ int isspace(int c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
BELLOWS_CTYPE_ int isprint(int c) { return c >= ' ' && c <= '~'; }
BELLOWS_CTYPE_ int isgraph(int c) { return c > ' ' && c <= '~'; }
BELLOWS_CTYPE_ int iscntrl(int c) { return isascii(c) && !isprint(c); }
BELLOWS_CTYPE_ int ispunct(int c) { return isgraph(c) && !isalnum(c); }
BELLOWS_CTYPE_ int tolower(int c) { return isupper(c) ? c - 'A' + 'a' : c; }
BELLOWS_CTYPE_ int toupper(int c) { return islower(c) ? c - 'a' + 'A' : c; }
BELLOWS_CTYPE_ int isxdigit(int c) { return isdigit(c) || (unsigned)tolower(c) - 'a' < 6; }

BELLOWS_END_
