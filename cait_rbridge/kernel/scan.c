/* The joint split statistic of the DA and unadjusted estimators at every cut, in one pass.
 * aipw.py has the formulas. */

#include <stdint.h>

/* A number for the treated and one for the controls, which GCC and Clang work on together. */
typedef double Arms __attribute__((vector_size(16)));

/* Over one side. r is the residual, and g the predicted effect. */
typedef struct { Arms n, r, rr, g, rg, gg; } Sums;

typedef struct { double effect, variance; } Side;

enum { AHEAD = 12 }; /* rows come in no order, so each is fetched this long before its turn */

static inline void add(Sums *s, double treated, double r, double g, int varies) {
    Arms member = {treated, 1 - treated}, own_r = member * r, own_g = member * g;
    s->n += member;
    s->r += own_r;
    s->rr += own_r * r;
    if (!varies) return;
    s->g += own_g;
    s->rg += own_r * g;
    s->gg += own_g * g;
}

static inline Sums less(Sums a, Sums b) {
    return (Sums){a.n - b.n, a.r - b.r, a.rr - b.rr, a.g - b.g, a.rg - b.rg, a.gg - b.gg};
}

static inline Side side(Sums s, int adjusted, int varies) {
    Arms per = 1 / s.n, mean = s.r * per, spread = (s.rr - s.r * mean) * per;
    Arms parts = adjusted ? spread * per : spread / (s.n - 1);
    Side found = {mean[0] - mean[1], parts[0] + parts[1]};
    if (varies) {
        Arms cross = (s.rg - mean * s.g) * per;
        double share = 1 / (s.n[0] + s.n[1]), mean_g = (s.g[0] + s.g[1]) * share;
        double spread_g = (s.gg[0] + s.gg[1]) * share - mean_g * mean_g;
        found.effect += mean_g;
        found.variance += (spread_g + 2 * (cross[0] - cross[1])) * share;
    }
    return found;
}

static inline __attribute__((always_inline)) void
scan(const int64_t *order, int64_t columns, int64_t n, int64_t least, int64_t cuts,
     const double *treated, const double *r, const double *g, int adjusted, double floor,
     double *out) {
    /* Sums about the node's means keep their digits. */
    double r0 = 0, g0 = 0;
    for (int64_t i = 0; i < n; i++) {
        r0 += r[order[i]];
        g0 += g ? g[order[i]] : 0;
    }
    r0 /= n;
    g0 /= n;
    Sums all = {0};
    for (int64_t i = 0; i < n; i++)
        add(&all, treated[order[i]], r[order[i]] - r0, g ? g[order[i]] - g0 : 0, g != 0);
    for (int64_t j = 0; j < columns; j++) {
        const int64_t *rows = order + j * n;
        Sums below = {0};
        for (int64_t size = 1; size < least + cuts; size++) {
            int64_t row = rows[size - 1], later = rows[size + AHEAD < n ? size + AHEAD : 0];
            __builtin_prefetch(treated + later);
            __builtin_prefetch(r + later);
            if (g) __builtin_prefetch(g + later);
            add(&below, treated[row], r[row] - r0, g ? g[row] - g0 : 0, g != 0);
            if (size < least) continue;
            Side left = side(below, adjusted, g != 0);
            Side right = side(less(all, below), adjusted, g != 0);
            double gap = left.effect - right.effect, variance = left.variance + right.variance;
            double statistic = gap * gap / (variance < floor ? floor : variance);
            out[j * cuts + size - least] = statistic > 1e-9 ? statistic : 0;
        }
    }
}

/* `order` is (columns, n), and `out` (columns, cuts) for left sides of `least` patients and up.
 * `g` is null where the predicted effect is the same for all. */
void scan_cuts(const int64_t *order, int64_t columns, int64_t n, int64_t least, int64_t cuts,
               const double *treated, const double *r, const double *g, int adjusted,
               double floor, double *out) {
    /* Each call is compiled apart, and without g all the sums fit in the registers. */
    if (g) scan(order, columns, n, least, cuts, treated, r, g, adjusted, floor, out);
    else scan(order, columns, n, least, cuts, treated, r, 0, adjusted, floor, out);
}
