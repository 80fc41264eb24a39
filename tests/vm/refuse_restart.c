/* Preloaded, it makes any adapter refuse restart-ms as those of the gs_usb driver do. */
#include <errno.h>
#include <libsocketcan.h>

int can_set_restart_ms(const char *name, __u32 restart_ms)
{
    (void)name;
    (void)restart_ms;
    errno = EOPNOTSUPP;
    return -1;
}
