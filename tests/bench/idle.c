/* Does nothing, with the daemon's libraries loaded. */
#include <unistd.h>

int main(void)
{
    return pause();
}
