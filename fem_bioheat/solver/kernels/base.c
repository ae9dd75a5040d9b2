/* What the other files share. They are compiled as one, in the order of their names. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A second copy with wider vectors, chosen when the module is loaded. Both round alike. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif
/* Copied into each caller, where its counts are constants. */
#define UNROLLED static inline __attribute__((always_inline))
