/* What the other files share. They are compiled as one, in the order of their names. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A second copy with wider vectors, chosen when the module is loaded. As in NumPy, the last bit may differ. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#if __GNUC__ >= 12
#define WIDE __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define WIDE __attribute__((target_clones("avx2", "default")))
#endif
#else
#define WIDE
#endif
/* Copied into each caller, where its counts are constants. */
#define UNROLLED static inline __attribute__((always_inline))
