/* The Fisher-Yates shuffle, on the bits of a NumPy generator. It uses them as `Generator.permuted`
 * does, so a seed gives the same p-values with the kernel and without. */

#include <stdint.h>

/* Shuffles each of the `count` rows of `values`, which are `n` long and have 8 bytes an item. */
void shuffle_rows(uint64_t *values, int64_t count, int64_t n, uint32_t (*next)(void *),
                  void *state) {
    for (; count--; values += n)
        for (uint32_t last = n - 1; last > 0;) {
            uint32_t mask = UINT32_MAX >> __builtin_clz(last);
            while (last > mask / 2) {
                /* A draw beyond `last` swaps nothing. A branch on it would be mispredicted. */
                uint32_t drawn = next(state) & mask, other = drawn < last ? drawn : last;
                uint64_t moved = values[other];
                values[other] = values[last];
                values[last] = moved;
                last -= drawn <= last;
            }
        }
}
