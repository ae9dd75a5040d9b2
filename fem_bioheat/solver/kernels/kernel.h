/* Matrices are in compressed rows: `starts` has each row's first place in `columns` and in the values. */

/* From the (dimension, cells, nodes) `shape` and a (1 + dimension, nodes, count) table of the basis: the
   (dimension, cells, count) points and the size of the Jacobian there. With a (dimension, dimension) `tensor`,
   also that size times the tensor in reference coordinates, as (cells, count, dimension, dimension).
   `linear` is the table's first part for the corners alone, and `barycentric` is (nodes, corners). */
void map_cells(int dimension, int64_t cells, int nodes, int count, const double *shape, const double *table,
               const double *linear, const double *barycentric, const double *tensor, double *points, double *sizes, double *metrics);

/* Each cell's centre, the distance to its farthest corner, and its mean edge: (cells, dimension + 2). */
void measure_cells(int dimension, int64_t cells, int nodes, const double *shape, double *found);

/* For some `cells` of linear elements, whose (cells, corners) are `dofs`, and whose `inverses` are those of the
   Jacobians: adds each one's slope times its volume, and then that volume, to its corners' rows of `sums`. */
void add_slopes(int dimension, int64_t count, const int32_t *cells, const int32_t *dofs, const double *inverses,
                const double *volumes, const double *values, double *sums);

/* From (nodes, dimension) `slopes`: how far the middle of each of the (2, edges) `ends` is off their mean, as
   (edges, all) `bends`. The (edges, all, dimension) `bulges` of curved edges may be null. */
void bend_edges(int dimension, int64_t count, const int32_t *cells, const int32_t *dofs, const int32_t *ends,
                const double *points, const double *bulges, const double *slopes, int64_t all, double *bends);

/* A symmetric matrix is kept as its `lower` triangle, in which every row ends with its diagonal entry. */

/* The lower triangle of which nodes share an element. `columns` has room for all pairs and nodes, and one more.
   Returns 0 if memory or the indices run out. */
int couple(int size, int64_t elements, int width, const int32_t *nodes, int32_t *starts, int32_t *columns);

/* The whole pattern, in order, and each entry's place in the triangle. `lower` and `upper` start as the places of
   each whole row's first entry and of its diagonal. */
void mirror(int size, const int32_t *starts, const int32_t *columns, const int32_t *whole_starts, int32_t *lower,
            int32_t *upper, int32_t *whole_columns, int32_t *sources);

/* The places of some entries, or of their mirror images, in a lower triangle. Returns how many it lacks. */
int64_t find_entries(int64_t count, const int32_t *rows, const int32_t *wanted, const int32_t *starts,
                     const int32_t *columns, int32_t *places);

/* Adds symmetric (elements, width, width) blocks to each of `count` lower triangles of one pattern. `where` is
   scratch space, one for each node. */
void add_blocks(int64_t elements, int width, const int32_t *nodes, const int32_t *starts,
                const int32_t *columns, int count, double **blocks, double **values, int32_t *where);

/* A matrix times a vector. The symmetric ones return the vector's product with the result. */
void multiply(int size, const int32_t *starts, const int32_t *columns, const double *values, const double *vector,
              double *product);
double multiply_lower(int size, const int32_t *starts, const int32_t *columns, const double *values,
                      const double *vector, double *product);
/* Of (2, 2) blocks. */
double multiply_pairs(int size, const int32_t *starts, const int32_t *columns, const double *blocks,
                      const double *vector, double *product);

/* Three vectors times `one` lower triangle, and a fourth times the `other`. A product may be null. `scratch` has
   room for 8 * (size + 1). */
void multiply_four(int size, const int32_t *starts, const int32_t *columns, const double *one, const double *other,
                   double **vectors, double **products, double *scratch);

/* Adds a matrix, scaled by rows and by columns, to the values of some rows. Unless null, `sources` has each
   entry's place in `values`. */
void add_scaled(int first, int last, const int32_t *starts, const int32_t *columns, const int32_t *sources,
                const double *values, const double *by_row, const double *by_column, double *total);

/* The same for a matrix's lower triangle, whose entries go to their own place, or else to `places`. */
void add_to_lower(int size, const int32_t *starts, const int32_t *columns, const double *values,
                  const double *by_row, const double *by_column, const int32_t *places, int stride, double *lower);

/* A step of conjugate gradients, and then `scaled` as the residual times each node's block of `inverses`. */
void descend(int size, int phases, double length, const double *direction, const double *product,
             const double *inverses, double *solution, double *residual, double *scaled);

/* The products of `one` vector with itself, and with the `other`. */
void overlap(int64_t count, const double *one, const double *other, double *found);

/* The direction becomes `kept` times itself, plus `added` times `scaled`. */
void turn(int64_t count, double kept, double added, const double *scaled, double *direction);

/* Adds half of each fine value to each of its two `parents`; and their mean to the fine value. */
void collect(int64_t count, const int32_t *parents, const double *fine, double *coarse);
void spread(int64_t count, const int32_t *parents, const double *coarse, double *fine);

/* A symmetric matrix, as `collect` and `spread` see it, is `coarse` plus its transpose. That has `count` rows,
   and a parent of that number is none. `sums` is `count` + 1 zeros. */
void coarsen(int size, int phases, const int32_t *starts, const int32_t *columns, const double *lower,
             const int32_t *parents, int count, const int32_t *coarse_starts, const int32_t *coarse_columns,
             double *coarse, double *sums);

/* Incomplete factors (P + L) / P (P + L'), where L is the matrix below its diagonal, without the columns from
   `inner` on. Those nodes are shared between ranks, and their pivots P and products are this rank's parts. */

/* A pivot under the `least` share of its diagonal entry gives way to that. */
void find_pivots(int size, int inner, const int32_t *starts, const int32_t *columns, const double *lower,
                 double least, double *pivots, double *inverses);

/* Divides by P + L', in place. */
void sweep_back(int size, int inner, const int32_t *starts, const int32_t *columns, const double *lower,
                const double *inverses, double *swept);

/* The matrix times what `sweep_back` made of `given`, over P + L. With zeros for that, it divides `given`.
   Returns the product of `given` with the result. */
double sweep_forth(int size, int inner, int owned, const int32_t *starts, const int32_t *columns, const double *lower,
                   const double *pivots, const double *inverses, const double *given, const double *swept,
                   double *product);

/* The integral of a rate whose logarithm runs from `first` to `last`: as a line, or as a parabola that passes
   `middle` at a `share` of the duration. */
void expose(int64_t count, const double *first, const double *middle, const double *last, double share,
            const double *durations, double *found);

/* The highest value of such a parabola. */
void find_peaks(int64_t count, const double *first, const double *middle, const double *last, double share,
                double *found);
