#include <errno.h>
#include <string.h>

_Thread_local int errno;

char *strerror(int number) {
  switch (number) {
  case 0: return "Success";
  case EPERM: return "Operation not permitted";
  case ENOENT: return "No such file or directory";
  case EINTR: return "Interrupted call";
  case EIO: return "Input/output error";
  case EBADF: return "Bad file descriptor";
  case EAGAIN: return "Resource temporarily unavailable";
  case ENOMEM: return "Cannot allocate memory";
  case EACCES: return "Permission denied";
  case EBUSY: return "Resource busy";
  case EEXIST: return "File exists";
  case EINVAL: return "Invalid argument";
  case ESPIPE: return "Illegal seek";
  case EROFS: return "Read-only file system";
  case EDOM: return "Argument out of domain";
  case ERANGE: return "Result out of range";
  case ENOSYS: return "Function not implemented";
  case EOVERFLOW: return "Value too large";
  case EILSEQ: return "Invalid byte sequence";
  case ETIMEDOUT: return "Timed out";
  default: return "Unknown error";
  }
}
