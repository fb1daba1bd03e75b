// Makes a local disk behave as some of a cluster's do. It is loaded with LD_PRELOAD, and MOCK_FS
// names the faults.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static int has(const char *fault) {
    const char *faults = getenv("MOCK_FS");
    return faults && strstr(faults, fault);
}

static int fail(int code) {
    errno = code;
    return -1;
}

static int lock_error(void) { return has("enosys") ? ENOSYS : has("enolck") ? ENOLCK : 0; }

static struct stat locked;
static int locked_descriptor = -1;

int flock(int descriptor, int operation) {
    if (lock_error()) return fail(lock_error());
    fstat(locked_descriptor = descriptor, &locked);
    return REAL(flock)(descriptor, operation);
}

#define MOCK_FCNTL(name)                                                      \
    int name(int descriptor, int command, ...) {                              \
        va_list rest;                                                         \
        va_start(rest, command);                                              \
        void *argument = va_arg(rest, void *);                                \
        va_end(rest);                                                         \
        int is_lock = command == F_OFD_SETLK || command == F_OFD_GETLK;       \
        if (is_lock && lock_error()) return fail(lock_error());               \
        return REAL(name)(descriptor, command, argument);                     \
    }
MOCK_FCNTL(fcntl)
MOCK_FCNTL(fcntl64)

int fsync(int descriptor) {
    struct stat file;
    if (has("einval") && !fstat(descriptor, &file) && S_ISDIR(file.st_mode)) return fail(EINVAL);
    return REAL(fsync)(descriptor);
}

// Mode 711 binds even the superuser here.
int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int);
    va_end(rest);
    struct stat file;
    int is_listing = (flags & O_ACCMODE) == O_RDONLY && !stat(path, &file) && S_ISDIR(file.st_mode);
    if (is_listing && (file.st_mode & 0777) == 0711) return fail(EACCES);
    return REAL(open64)(path, flags, mode);
}

// SMB refuses a locked file to other descriptors, and NFS forgets a deleted one.
static int read_error(int descriptor) {
    struct stat file;
    if (fstat(descriptor, &file) || !S_ISREG(file.st_mode)) return 0;
    int is_locked = file.st_ino == locked.st_ino && descriptor != locked_descriptor;
    if (has("smb") && is_locked) return EACCES;
    return has("nfs") && file.st_nlink == 0 ? ESTALE : 0;
}

ssize_t read(int descriptor, void *buffer, size_t len) {
    int error = read_error(descriptor);
    return error ? fail(error) : REAL(read)(descriptor, buffer, len);
}

ssize_t pread64(int descriptor, void *buffer, size_t len, off64_t offset) {
    int error = read_error(descriptor);
    return error ? fail(error) : REAL(pread64)(descriptor, buffer, len, offset);
}
