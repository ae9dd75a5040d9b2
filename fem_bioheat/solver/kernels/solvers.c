/* The passes of conjugate gradients and their preconditioners. */

WIDE double multiply_pairs(int size, const int32_t *starts, const int32_t *columns, const double *blocks,
                           const double *vector, double *restrict product) {
    double energy = 0;
    for (int64_t row = 0; row < size; row++) {
        double sums[2] = {0}, own[2] = {vector[2 * row], vector[2 * row + 1]};
        int64_t last = starts[row + 1] - 1;
        for (int64_t k = starts[row]; k < last; k++) {
            const double *block = blocks + 4 * k;
            int64_t other = 2 * (int64_t)columns[k];
            for (int a = 0; a < 2; a++) {
                sums[a] += block[2 * a] * vector[other] + block[2 * a + 1] * vector[other + 1];
                product[other + a] += block[a] * own[0] + block[2 + a] * own[1];
            }
        }
        for (int a = 0; a < 2; a++) {
            double diagonal = blocks[4 * last + 2 * a] * own[0] + blocks[4 * last + 2 * a + 1] * own[1];
            product[2 * row + a] = sums[a] + diagonal;
            energy += own[a] * (2 * sums[a] + diagonal);
        }
    }
    return energy;
}

UNROLLED void descend_with(int64_t size, int phases, double length, const double *direction, const double *product,
                           const double *inverses, double *restrict solution, double *restrict residual,
                           double *restrict scaled) {
    for (int64_t node = 0; node < size * phases; node += phases) {
        for (int a = 0; a < phases; a++) {
            solution[node + a] += length * direction[node + a];
            residual[node + a] -= length * product[node + a];
        }
        for (int a = 0; a < phases; a++) {
            const double *inverse = inverses + (node + a) * phases;
            scaled[node + a] = inverse[0] * residual[node] + (phases == 2 ? inverse[1] * residual[node + 1] : 0);
        }
    }
}

WIDE void descend(int size, int phases, double length, const double *direction, const double *product,
                  const double *inverses, double *solution, double *residual, double *scaled) {
    if (phases == 1) descend_with(size, 1, length, direction, product, inverses, solution, residual, scaled);
    else descend_with(size, 2, length, direction, product, inverses, solution, residual, scaled);
}

WIDE void overlap(int64_t count, const double *one, const double *other, double *restrict found) {
    double squares[8] = {0}, products[8] = {0};
    int64_t n = 0;
    for (; n + 8 <= count; n += 8)
        for (int m = 0; m < 8; m++) squares[m] += one[n + m] * one[n + m], products[m] += one[n + m] * other[n + m];
    for (; n < count; n++) squares[0] += one[n] * one[n], products[0] += one[n] * other[n];
    found[0] = found[1] = 0;
    for (int m = 0; m < 8; m++) found[0] += squares[m], found[1] += products[m];
}

WIDE void turn(int64_t count, double kept, double added, const double *scaled, double *restrict direction) {
    for (int64_t n = 0; n < count; n++) direction[n] = kept * direction[n] + added * scaled[n];
}

void collect(int64_t count, const int32_t *parents, const double *fine, double *restrict coarse) {
    for (int64_t n = 0; n < count; n++)
        for (int side = 0; side < 2; side++) coarse[parents[2 * n + side]] += fine[n] / 2;
}

void spread(int64_t count, const int32_t *parents, const double *coarse, double *restrict fine) {
    for (int64_t n = 0; n < count; n++) fine[n] += (coarse[parents[2 * n]] + coarse[parents[2 * n + 1]]) / 2;
}

void coarsen(int size, int phases, const int32_t *starts, const int32_t *columns, const double *lower,
             const int32_t *parents, int count, const int32_t *coarse_starts, const int32_t *coarse_columns,
             double *restrict coarse, double *restrict sums) {
    for (int64_t unknown = 0; unknown < (int64_t)size * phases; unknown++) {
        int64_t row = unknown / phases, a = unknown % phases;
        const int32_t *own = parents + 2 * unknown;
        if (own[0] == count) continue;
        for (int64_t k = starts[row]; k < starts[row + 1]; k++) {
            double share = columns[k] == row ? 0.125 : 0.25;
            for (int b = 0; b < 2 * phases; b++)
                sums[parents[2 * (int64_t)columns[k] * phases + b]] += share * lower[(k * phases + a) * phases + b / 2];
        }
        /* Both parents lie in every cell of the node, so each one's row has all that was touched. */
        for (int side = 0; side < 2; side++)
            for (int64_t k = coarse_starts[own[side]]; k < coarse_starts[own[side] + 1]; k++)
                coarse[k] += sums[coarse_columns[k]];
        for (int64_t k = coarse_starts[own[0]]; k < coarse_starts[own[0] + 1]; k++) sums[coarse_columns[k]] = 0;
    }
}

void find_pivots(int size, int inner, const int32_t *starts, const int32_t *columns, const double *lower,
                 double least, double *restrict pivots, double *restrict inverses) {
    for (int row = 0; row < size; row++) {
        int64_t last = starts[row + 1] - 1;
        double pivot = lower[last];
        for (int64_t k = starts[row]; k < last; k++)
            if (columns[k] < inner) pivot -= lower[k] * lower[k] * inverses[columns[k]];
        pivots[row] = row >= inner || pivot > least * lower[last] ? pivot : lower[last];
        inverses[row] = 1 / pivots[row];
    }
}

WIDE void sweep_back(int size, int inner, const int32_t *starts, const int32_t *columns, const double *lower,
                const double *inverses, double *restrict swept) {
    for (int row = size - 1; row >= inner; row--) {
        double own = swept[row] *= inverses[row];
        for (int64_t k = starts[row]; k < starts[row + 1]; k++)
            if (columns[k] < inner) swept[columns[k]] -= lower[k] * own;
    }
    for (int row = inner - 1; row >= 0; row--) {
        double own = swept[row] *= inverses[row];
        for (int64_t k = starts[row], last = starts[row + 1] - 1; k < last; k++) swept[columns[k]] -= lower[k] * own;
    }
}

WIDE double sweep_forth(int size, int inner, int owned, const int32_t *starts, const int32_t *columns, const double *lower,
                   const double *pivots, const double *inverses, const double *given, const double *swept,
                   double *restrict product) {
    for (int row = 0; row < inner; row++) {
        int64_t last = starts[row + 1] - 1;
        double sum = given[row] + (lower[last] - 2 * pivots[row]) * swept[row];
        for (int64_t k = starts[row]; k < last; k++) sum -= lower[k] * product[columns[k]];
        product[row] = sum * inverses[row];
    }
    /* The factors leave out what ties shared nodes to each other, so that is multiplied plainly. */
    for (int row = inner; row < size; row++) {
        int64_t last = starts[row + 1] - 1;
        double sum = lower[last] * swept[row] + (row < owned ? given[row] - pivots[row] * swept[row] : 0);
        for (int64_t k = starts[row]; k < last; k++) {
            int32_t column = columns[k];
            if (column < inner) sum -= lower[k] * product[column];
            else sum += lower[k] * swept[column], product[column] += lower[k] * swept[row] * inverses[column];
        }
        product[row] = sum * inverses[row];
    }
    double energy = 0;
    for (int row = 0; row < size; row++) energy += given[row] * (product[row] += row < inner ? swept[row] : 0);
    return energy;
}
