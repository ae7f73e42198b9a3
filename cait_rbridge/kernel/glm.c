/* Logistic and Poisson model standardisation. nuisance/glm.py and standardisation.py have the
 * same steps in NumPy. */

#include <math.h>
#include <stdint.h>

typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));

static inline const Pair *pairs(const double *values) { return (const Pair *)values; }

enum { BLOCK = 4 }; /* rows of a design that are taken together, to save loads */

/* One side's patients, as a stretch of rows that are `stride` apart. Loops run on to `padded`,
 * over other patients, for whom `slope` and `residual` hold zeros. */
typedef struct {
    int64_t q, size, padded, stride, binomial;
    const double *z, *y, *treated;
    double *slope, *residual, *scaled;
} Model;

static inline __attribute__((always_inline)) void
block_dots(const Model *m, const double *a, const double *z, int rows, double *out) {
    Pair sums[BLOCK][2] = {0}; /* two, so that no addition waits for the last */
    for (int64_t i = 0; i < m->padded; i += 4)
        for (int j = 0; j < rows; j++)
            for (int k = 0; k < 2; k++)
                sums[j][k] += pairs(a + i)[k] * pairs(z + j * m->stride + i)[k];
    for (int j = 0; j < rows; j++) {
        Pair total = sums[j][0] + sums[j][1];
        out[j] = total[0] + total[1];
    }
}

/* The sums of products of `a` with the first `rows` of `z`. */
static void dots(const Model *m, const double *a, const double *z, int64_t rows, double *out) {
    for (; rows >= BLOCK; rows -= BLOCK, z += BLOCK * m->stride, out += BLOCK)
        block_dots(m, a, z, BLOCK, out);
    if (rows == 3) block_dots(m, a, z, 3, out);
    if (rows == 2) block_dots(m, a, z, 2, out);
    if (rows == 1) block_dots(m, a, z, 1, out);
}

static inline double inner(const double *a, const double *b, int64_t q) {
    double sum = 0;
    for (int64_t j = 0; j < q; j++) sum += a[j] * b[j];
    return sum;
}

/* out = z'b, for every patient. */
static void predict(const Model *m, const double *z, const double *b, double *restrict out) {
    for (int64_t i = 0; i < m->padded; i += 8) {
        Pair sums[4] = {0};
        for (int64_t j = 0; j < m->q; j++)
            for (int k = 0; k < 4; k++) sums[k] += b[j] * pairs(z + j * m->stride + i)[k];
        for (int k = 0; k < 4; k++) ((Pair *)(out + i))[k] = sums[k];
    }
}

/* Replaces each linear predictor by its mean, and gives the mean's derivative. */
static void invert_link(const Model *m, double *restrict eta, double *restrict slope) {
    for (int64_t i = 0; i < m->size; i++)
        eta[i] = exp(eta[i] < -40 ? -40 : eta[i] > 40 ? 40 : eta[i]);
    for (int64_t i = 0; i < m->size; i++) {
        double rest = m->binomial ? 1 / (1 + eta[i]) : 1;
        eta[i] *= rest;
        slope[i] = eta[i] * rest;
    }
    for (int64_t i = m->size; i < m->padded; i++) eta[i] = slope[i] = 0;
}

/* Replaces g by its inverse, with zeros for aliased columns, and returns the rank. */
static int64_t sweep(int64_t q, double *g, double aliased) {
    double limits[q], row[q];
    int64_t rank = 0;
    for (int64_t k = 0; k < q; k++) limits[k] = aliased * g[k * q + k];
    for (int64_t k = 0; k < q; k++) {
        int kept = g[k * q + k] > limits[k];
        double inverse = kept ? 1 / g[k * q + k] : 0;
        rank += kept;
        for (int64_t j = 0; j < q; j++) row[j] = g[k * q + j] * inverse;
        for (int64_t i = 0; i < q; i++) {
            double factor = g[i * q + k];
            for (int64_t j = 0; j < q; j++) g[i * q + j] -= factor * row[j];
        }
        for (int64_t j = 0; j < q; j++) g[k * q + j] = g[j * q + k] = row[j];
        g[k * q + k] = -inverse;
    }
    for (int64_t k = 0; k < q * q; k++) g[k] = -g[k];
    return rank;
}

/* `sweep` for each matrix in `grams`, which is (q, q, count). */
void sweep_all(double *grams, int64_t *ranks, int64_t q, int64_t count, double aliased) {
    double g[q * q];
    for (int64_t s = 0; s < count; s++) {
        for (int64_t k = 0; k < q * q; k++) g[k] = grams[k * count + s];
        ranks[s] = sweep(q, g, aliased);
        for (int64_t k = 0; k < q * q; k++) grams[k * count + s] = g[k];
    }
}

/* Newton's method from `beta`. Returns the rank, or 0 if it finds no finite fit. */
static int64_t newton(const Model *m, double *beta, double *g, int64_t steps, double tolerance,
                      double aliased) {
    int64_t q = m->q, rank = 0;
    double target[q];
    while (steps-- && isfinite(beta[0])) {
        predict(m, m->z, beta, m->residual);
        invert_link(m, m->residual, m->slope);
        for (int64_t i = 0; i < m->size; i++) m->residual[i] = m->y[i] - m->residual[i];
        for (int64_t j = 0; j < q; j++) {
            const double *row = m->z + j * m->stride;
            for (int64_t i = 0; i < m->padded; i++) m->scaled[i] = row[i] * m->slope[i];
            dots(m, m->scaled, m->z, j + 1, g + j * q);
            for (int64_t k = 0; k < j; k++) g[k * q + j] = g[j * q + k];
        }
        dots(m, m->residual, m->z, q, target);
        for (int64_t j = 0; j < q; j++) target[j] += inner(g + j * q, beta, q);
        int64_t now = sweep(q, g, aliased);
        if (rank && now != rank) return 0;
        rank = now;
        int moving = 0;
        for (int64_t j = 0; j < q; j++) {
            double next = inner(g + j * q, target, q);
            if (!isfinite(next)) return 0;
            moving |= fabs(next - beta[j]) >= tolerance;
            beta[j] = next;
        }
        if (!moving) return rank;
    }
    return 0;
}

/* Both arms' means, their variances, and that of their difference. `work` is (4, padded). */
static void standardise(const Model *m, const double *beta, const double *inverse, double *work,
                        double *out) {
    int64_t q = m->q, size = m->size, padded = m->padded;
    double *fitted[2] = {work, work + padded}, *lever[2] = {work + 2 * padded, work + 3 * padded};
    double gradient[q], direction[q];
    for (int arm = 0; arm < 2; arm++) {
        const double *z = m->z + (1 + arm) * q * m->stride;
        predict(m, z, beta, fitted[arm]);
        invert_link(m, fitted[arm], m->slope);
        dots(m, fitted[arm], z, 1, out + arm); /* the first row is 1 */
        out[arm] /= size;
        dots(m, m->slope, z, q, gradient);
        for (int64_t j = 0; j < q; j++) direction[j] = inner(inverse + j * q, gradient, q);
        predict(m, m->z, direction, lever[arm]);
    }
    double v1 = 0, v0 = 0, v = 0;
    for (int64_t i = 0; i < size; i++) {
        double residual = m->y[i] - fitted[!m->treated[i]][i];
        double s1 = lever[0][i] * residual, d1 = fitted[0][i] - out[0];
        double s0 = lever[1][i] * residual, d0 = fitted[1][i] - out[1];
        v1 += s1 * s1 + d1 * d1;
        v0 += s0 * s0 + d0 * d0;
        v += (s1 - s0) * (s1 - s0) + (d1 - d0) * (d1 - d0);
    }
    out[2] = v1 / size / size, out[3] = v0 / size / size, out[4] = v / size / size;
}

/* `table` is (columns, 3 q + 2, n + 7), `cuts` (count, 2), `start` (count, 2 sides, q) and `work`
 * (5, n + 7). `out` is (count, 2 sides, 6) and comes as zeros. refits.py names their parts. */
void refit_sides(const double *table, const int64_t *cuts, const double *start, double *work,
                 double *out, int64_t n, int64_t q, int64_t count, int64_t binomial, int64_t steps,
                 double tolerance, double aliased) {
    double beta[q], inverse[q * q];
    for (int64_t k = 0; k < 2 * count; k++, start += q, out += 6) {
        int64_t left = cuts[k / 2 * 2 + 1], size = k % 2 ? n - left : left;
        int64_t padded = (size + 7) / 8 * 8, stride = n + 7;
        const double *z = table + cuts[k / 2 * 2] * (3 * q + 2) * stride + k % 2 * left;
        const double *y = z + 3 * q * stride;
        Model m = {q, size, padded, stride, binomial, z, y, y + stride,
                   work, work + padded, work + 2 * padded};
        for (int64_t j = 0; j < q; j++) beta[j] = start[j];
        int64_t rank = newton(&m, beta, inverse, steps / 2, tolerance, aliased);
        if (!rank) { /* again, from the intercept alone */
            double mean = 0;
            for (int64_t i = 0; i < size; i++) mean += y[i];
            mean /= size;
            for (int64_t j = 0; j < q; j++) beta[j] = 0;
            beta[0] = log(binomial ? mean / (1 - mean) : mean);
            rank = newton(&m, beta, inverse, steps, tolerance, aliased);
        }
        if (rank) standardise(&m, beta, inverse, m.residual, out);
        out[5] = rank;
    }
}
