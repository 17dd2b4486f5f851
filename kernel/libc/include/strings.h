#pragma once
#include <bellows/language.h>
#include <stddef.h>

BELLOWS_BEGIN_

int strcasecmp(const char *left, const char *right);
int strncasecmp(const char *left, const char *right, size_t limit);
int ffs(int bits);
void bzero(void *to, size_t size);

BELLOWS_END_
