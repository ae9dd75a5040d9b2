/* The geometry of cells, and slopes on them. */

UNROLLED void combine(int nodes, int count, const double *weights, const double *table, double *restrict sum) {
    for (int q = 0; q < count; q++) sum[q] = weights[0] * table[q];
    for (int n = 1; n < nodes; n++)
        for (int q = 0; q < count; q++) sum[q] += weights[n] * table[n * count + q];
}

UNROLLED double cofactor(int count, double jacobian[3][3][count], int a, int b, int q) {
    int a1 = (a + 1) % 3, a2 = (a + 2) % 3, b1 = (b + 1) % 3, b2 = (b + 2) % 3;
    return jacobian[a1][b1][q] * jacobian[a2][b2][q] - jacobian[a1][b2][q] * jacobian[a2][b1][q];
}

/* To rounding. Most cells of a curved mesh are. */
UNROLLED int is_straight(int dimension, int64_t stride, int nodes, const double *shape, const double *barycentric) {
    double bulge = 0, reach = 0;
    for (int a = 0; a < dimension; a++, shape += stride) {
        for (int c = 0; c <= dimension; c++) reach += fabs(shape[c]);
        for (int n = dimension + 1; n < nodes; n++) {
            double place = 0;
            for (int c = 0; c <= dimension; c++) place += barycentric[n * (dimension + 1) + c] * shape[c];
            bulge += fabs(place - shape[n]);
        }
    }
    return bulge <= 1e-14 * reach;
}

UNROLLED void map_in(int dimension, int64_t cells, int nodes, int count, const double *shape, const double *table,
                     const double *linear, const double *barycentric, const double *tensor, double *points,
                     double *restrict sizes, double *restrict metrics) {
    double jacobian[3][3][count];
    for (int a = 0; a < 9; a++)
        for (int q = 0; q < count; q++) jacobian[a / 3][a % 3][q] = a / 3 == a % 3;
    for (int64_t cell = 0; cell < cells; cell++, sizes += count) {
        int straight = is_straight(dimension, cells * nodes, nodes, shape + cell * nodes, barycentric);
        int distinct = straight ? 1 : count, square = dimension * dimension;
        for (int a = 0; a < dimension; a++) {
            const double *own = shape + (a * cells + cell) * nodes;
            double *along = points + (a * cells + cell) * count;
            if (straight) {
                combine(dimension + 1, count, own, linear, along);
                for (int b = 0; b < dimension; b++) jacobian[a][b][0] = own[b + 1] - own[0];
            } else {
                for (int b = 0; b <= dimension; b++)
                    combine(nodes, count, own, table + b * nodes * count, b ? jacobian[a][b - 1] : along);
            }
        }
        for (int q = 0; q < distinct; q++) {
            double determinant = 0;
            for (int b = 0; b < 3; b++) determinant += jacobian[0][b][q] * cofactor(count, jacobian, 0, b, q);
            sizes[q] = fabs(determinant);
        }
        for (int q = distinct; q < count; q++) sizes[q] = sizes[0];
        if (!tensor) continue;
        for (int q = 0; q < distinct; q++) {
            double cofactors[3][3], turned[3][3] = {{0}}, inverse = 1 / sizes[q];
            for (int a = 0; a < dimension; a++)
                for (int b = 0; b < dimension; b++) cofactors[a][b] = cofactor(count, jacobian, a, b, q);
            for (int a = 0; a < dimension; a++)
                for (int b = 0; b < dimension; b++)
                    for (int c = 0; c < dimension; c++) turned[a][b] += tensor[a * dimension + c] * cofactors[c][b];
            for (int a = 0; a < dimension; a++)
                for (int b = 0; b < dimension; b++) {
                    double sum = 0;
                    for (int c = 0; c < dimension; c++) sum += cofactors[c][a] * turned[c][b];
                    *metrics++ = sum * inverse;
                }
        }
        for (int n = distinct * square; n < count * square; n++, metrics++) *metrics = metrics[-square];
    }
}

WIDE void map_cells(int dimension, int64_t cells, int nodes, int count, const double *shape, const double *table,
                    const double *linear, const double *barycentric, const double *tensor, double *points,
                    double *sizes, double *metrics) {
    if (dimension == 3) map_in(3, cells, nodes, count, shape, table, linear, barycentric, tensor, points, sizes, metrics);
    else map_in(dimension == 2 ? 2 : 1, cells, nodes, count, shape, table, linear, barycentric, tensor, points, sizes, metrics);
}

void measure_cells(int dimension, int64_t cells, int nodes, const double *shape, double *found) {
    for (int64_t cell = 0; cell < cells; cell++, found += dimension + 2) {
        double corners[5][3] = {{0}}, *centre = corners[dimension + 1], reach = 0, edges = 0;
        for (int a = 0; a < dimension; a++) {
            for (int n = 0; n <= dimension; n++) centre[a] += corners[n][a] = shape[(a * cells + cell) * nodes + n];
            found[a] = centre[a] /= dimension + 1;
        }
        for (int n = 0; n <= dimension; n++)
            for (int m = n + 1; m <= dimension + 1; m++) {
                double square = 0;
                for (int a = 0; a < 3; a++) square += (corners[n][a] - corners[m][a]) * (corners[n][a] - corners[m][a]);
                if (m <= dimension) edges += sqrt(square);
                else reach = square > reach ? square : reach;
            }
        found[dimension] = sqrt(reach);
        found[dimension + 1] = edges / (dimension * (dimension + 1) / 2);
    }
}

void add_slopes(int dimension, int64_t count, const int32_t *cells, const int32_t *dofs, const double *inverses,
                const double *volumes, const double *values, double *sums) {
    int width = dimension + 1;
    for (int64_t n = 0; n < count; n++) {
        int64_t cell = cells[n];
        const int32_t *own = dofs + cell * width;
        double added[4] = {0};
        for (int a = 0; a < dimension; a++)
            for (int b = 0; b < dimension; b++)
                added[b] += inverses[(cell * dimension + a) * dimension + b] * (values[own[a + 1]] - values[own[0]]);
        added[dimension] = 1;
        for (int c = 0; c < width; c++)
            for (int b = 0; b < width; b++) sums[(int64_t)own[c] * width + b] += volumes[cell] * added[b];
    }
}

void bend_edges(int dimension, int64_t count, const int32_t *cells, const int32_t *dofs, const int32_t *ends,
                const double *points, const double *bulges, const double *slopes, int64_t all, double *bends) {
    int edges = dimension * (dimension + 1) / 2;
    for (int64_t n = 0; n < count; n++)
        for (int e = 0; e < edges; e++) {
            const int32_t *own = dofs + (int64_t)cells[n] * (dimension + 1);
            int64_t first = (int64_t)own[ends[e]] * dimension, second = (int64_t)own[ends[edges + e]] * dimension;
            int64_t place = e * all + cells[n];
            double bend = 0;
            for (int a = 0; a < dimension; a++) {
                bend -= (slopes[second + a] - slopes[first + a]) * (points[second + a] - points[first + a]) / 8;
                if (bulges) bend += (slopes[second + a] + slopes[first + a]) * bulges[place * dimension + a] / 2;
            }
            bends[place] = fabs(bend);
        }
}
