/* Files beside the loader, for booting from a disk without qemu/run. */
#include "loader.h"

enum { MAX_PATH = 32 };

static struct file read_whole(EFI_FILE_HANDLE handle) {
  EFI_FILE_INFO *about = LibFileInfo(handle);
  if (!about) loader_fail(L"cannot tell the size of a file in \\bellows");
  struct file file = {.size = about->FileSize};
  FreePool(about);
  if (file.size == 0) return file;

  file.bytes = loader_allocate(MEMORY_FOR_IMAGE, file.size);
  UINTN length = file.size;
  if (EFI_ERROR(handle->Read(handle, &length, file.bytes)) || length != file.size)
    loader_fail(L"cannot read a file in \\bellows");
  return file;
}

struct file volume_read(EFI_HANDLE loader, const char *name) {
  struct file file = {0};
  EFI_LOADED_IMAGE *self;
  if (EFI_ERROR(BS->HandleProtocol(loader, &LoadedImageProtocol, (void **)&self))) return file;
  EFI_FILE_HANDLE root = LibOpenRoot(self->DeviceHandle), handle;
  if (!root) return file;

  CHAR16 path[MAX_PATH];
  SPrint(path, sizeof path, L"\\bellows\\%a", name);
  if (!EFI_ERROR(root->Open(root, &handle, path, EFI_FILE_MODE_READ, 0))) {
    file = read_whole(handle);
    handle->Close(handle);
  }
  root->Close(root);
  return file;
}
