/* Sparse matrices: their patterns, their assembly and their products. */

int couple(int size, int64_t elements, int width, const int32_t *nodes, int32_t *starts, int32_t *columns) {
    /* For each node, a chain through its places in `nodes`; and for each column, the row that had it last. */
    int32_t *head = malloc(sizeof *head * (2 * (size_t)size + elements * width + 1));
    if (!head) return 0;
    int32_t *latest = head + size, *next = latest + size;
    memset(head, -1, sizeof *head * 2 * size);
    for (int64_t place = 0; place < elements * width; place++) {
        next[place] = head[nodes[place]];
        head[nodes[place]] = place;
    }
    int64_t count = starts[0] = 0;
    for (int row = 0; row < size && count < INT32_MAX; row++) {
        for (int32_t place = head[row]; place >= 0; place = next[place])
            for (const int32_t *node = nodes + place - place % width, *end = node + width; node < end; node++) {
                int32_t column = columns[count] = *node;
                count += (latest[column] != row) & (column < row);
                latest[column] = row;
            }
        /* Sweeps over linear elements are quicker if the nodes that they wait for come last. */
        for (int64_t k = starts[row] + 1; width <= 4 && k < count; k++) {
            int32_t column = columns[k], *at = columns + k;
            for (; at > columns + starts[row] && at[-1] > column; at--) *at = at[-1];
            *at = column;
        }
        columns[count++] = row;
        starts[row + 1] = count;
    }
    free(head);
    return count < INT32_MAX / 2;
}

void mirror(int size, const int32_t *starts, const int32_t *columns, const int32_t *whole_starts, int32_t *lower,
            int32_t *upper, int32_t *whole_columns, int32_t *sources) {
    /* Going by rows leaves the transpose in order, and transposing that does so for the triangle itself. */
    for (int row = 0; row < size; row++)
        for (int32_t k = starts[row]; k < starts[row + 1]; k++) {
            int32_t at = upper[columns[k]]++;
            whole_columns[at] = row, sources[at] = k;
        }
    for (int row = 0; row < size; row++)
        for (int32_t k = lower[row] + 1; k < whole_starts[row + 1]; k++) {
            int32_t at = lower[whole_columns[k]]++;
            whole_columns[at] = row, sources[at] = sources[k];
        }
}

int64_t find_entries(int64_t count, const int32_t *rows, const int32_t *wanted, const int32_t *starts,
                     const int32_t *columns, int32_t *places) {
    int64_t missing = 0;
    for (int64_t n = 0; n < count; n++) {
        int32_t row = rows[n] > wanted[n] ? rows[n] : wanted[n], column = rows[n] - row + wanted[n], k = starts[row];
        while (k < starts[row + 1] && columns[k] != column) k++;
        missing += k == starts[row + 1];
        places[n] = k;
    }
    return missing;
}

void add_blocks(int64_t elements, int width, const int32_t *nodes, const int32_t *starts, const int32_t *columns,
                int count, double **blocks, double **values, int32_t *restrict where) {
    int order[width];
    for (int64_t element = 0; element < elements; element++, nodes += width) {
        for (int a = 0; a < width; a++) {
            int rank = 0;
            for (int b = 0; b < width; b++) rank += nodes[b] < nodes[a];
            order[rank] = a;
        }
        for (int rank = 0; rank < width; rank++) {
            int a = order[rank];
            for (int32_t k = starts[nodes[a]], end = starts[nodes[a] + 1]; k < end; k++) where[columns[k]] = k;
            for (int m = 0; m < count; m++) {
                const double *block = blocks[m] + (element * width + a) * width;
                for (int n = 0; n <= rank; n++) values[m][where[nodes[order[n]]]] += block[order[n]];
            }
        }
    }
}

void multiply(int size, const int32_t *starts, const int32_t *columns, const double *values, const double *vector,
              double *restrict product) {
    for (int row = 0; row < size; row++) {
        double even = 0, odd = 0;
        int64_t k = starts[row], end = starts[row + 1];
        for (; k + 1 < end; k += 2) {
            even += values[k] * vector[columns[k]];
            odd += values[k + 1] * vector[columns[k + 1]];
        }
        product[row] = even + odd + (k < end ? values[k] * vector[columns[k]] : 0);
    }
}

/* Short rows hide from the processor that they follow each other. */
UNROLLED void fetch_ahead(const void *row, int bytes) {
    for (int ahead = 0; ahead < bytes; ahead += 64) __builtin_prefetch((const char *)row + 2048 + ahead);
}

WIDE double multiply_lower(int size, const int32_t *starts, const int32_t *columns, const double *values,
                           const double *vector, double *restrict product) {
    double energy = 0;
    for (int64_t row = 0; row < size; row++) {
        double sum = 0, own = vector[row];
        int64_t k = starts[row], last = starts[row + 1] - 1;
        fetch_ahead(values + k, 128), fetch_ahead(columns + k, 64);
        /* In pairs, whose loads need not wait for each other's stores. The second may be the diagonal. */
        for (; k < last; k += 2) {
            int64_t even = columns[k], odd = columns[k + 1];
            double at_even = product[even] + values[k] * own, at_odd = product[odd] + values[k + 1] * own;
            sum += values[k] * vector[even] + values[k + 1] * vector[odd];
            product[even] = at_even, product[odd] = at_odd;
        }
        double diagonal = values[last] * own;
        product[row] = sum += (k == last) * diagonal;
        energy += own * (2 * sum - diagonal);
    }
    return energy;
}

typedef double Four __attribute__((vector_size(32)));

WIDE void multiply_four(int size, const int32_t *starts, const int32_t *columns, const double *one,
                        const double *other, double **vectors, double **products, double *scratch) {
    /* With a node's vectors and sums side by side, one line of the cache has all that an entry needs. */
    struct { Four given, sum; } *nodes = (void *)(((uintptr_t)scratch + 63) / 64 * 64);
    for (int64_t row = 0; row < size; row++) {
        int64_t k = starts[row], last = starts[row + 1] - 1;
        fetch_ahead(one + k, 128), fetch_ahead(other + k, 128), fetch_ahead(columns + k, 64);
        Four own = {vectors[0][row], vectors[1][row], vectors[2][row], vectors[3][row]};
        Four sum = (Four){one[last], one[last], one[last], other[last]} * own;
        for (; k < last; k++) {
            Four entry = {one[k], one[k], one[k], other[k]};
            int64_t column = columns[k];
            sum += entry * nodes[column].given;
            nodes[column].sum += entry * own;
        }
        nodes[row].given = own, nodes[row].sum = sum;
    }
    for (int64_t row = 0; row < size; row++)
        for (int m = 0; m < 4; m++)
            if (products[m]) products[m][row] = nodes[row].sum[m];
}

void add_scaled(int first, int last, const int32_t *starts, const int32_t *columns, const int32_t *sources,
                const double *values, const double *by_row, const double *by_column, double *restrict total) {
    for (int row = first; row < last; row++)
        for (int64_t k = starts[row]; k < starts[row + 1]; k++)
            *total++ += by_column[columns[k]] * values[sources ? sources[k] : k] * by_row[row];
}

void add_to_lower(int size, const int32_t *starts, const int32_t *columns, const double *values,
                  const double *by_row, const double *by_column, const int32_t *places, int stride,
                  double *restrict lower) {
    for (int row = 0; row < size; row++)
        for (int64_t k = starts[row]; k < starts[row + 1]; k++)
            if (columns[k] <= row) lower[(places ? places[k] : k) * stride] += by_row[row] * values[k] * by_column[columns[k]];
}
