// The loops that a C programmer would write, with OpenMP where rows are independent.
// Dense matrices are row-major and `width` wide. A tensor of order three is two matrices: `slices`
// has an entry for each (i, j), and `fibres` has a row for each of those.

#include <stdint.h>
#include <stdlib.h>

typedef struct {
    int64_t rows, columns;
    int32_t *offsets, *indices;
    double *values;
} Matrix;

void spmv(const Matrix *a, const double *x, double *restrict y) {
#pragma omp parallel for schedule(guided, 256)
    for (int64_t i = 0; i < a->rows; i++) {
        double total = 0;
        for (int64_t p = a->offsets[i]; p < a->offsets[i + 1]; p++)
            total += a->values[p] * x[a->indices[p]];
        y[i] = total;
    }
}

// The caller supplies infinity, the result of an empty row: -ffast-math does not allow the constant.
void minplus(const Matrix *a, const double *x, const double *infinity, double *restrict y) {
#pragma omp parallel for schedule(guided, 256)
    for (int64_t i = 0; i < a->rows; i++) {
        double shortest = *infinity;
        for (int64_t p = a->offsets[i]; p < a->offsets[i + 1]; p++) {
            const double length = a->values[p] + x[a->indices[p]];
            shortest = length < shortest ? length : shortest;
        }
        y[i] = shortest;
    }
}

void spmm(const Matrix *a, const double *x, int64_t width, double *y) {
#pragma omp parallel for schedule(guided, 64)
    for (int64_t i = 0; i < a->rows; i++) {
        double *restrict totals = y + i * width;
        for (int64_t k = 0; k < width; k++) totals[k] = 0;
        for (int64_t p = a->offsets[i]; p < a->offsets[i + 1]; p++) {
            const double value = a->values[p], *restrict row = x + a->indices[p] * width;
            for (int64_t k = 0; k < width; k++) totals[k] += value * row[k];
        }
    }
}

// `c` already has the pattern of `a`.
void sddmm(const Matrix *a, const double *u, const double *w, int64_t width, Matrix *c) {
#pragma omp parallel for schedule(guided, 64)
    for (int64_t i = 0; i < a->rows; i++) {
        for (int64_t p = a->offsets[i]; p < a->offsets[i + 1]; p++) {
            const double *left = u + i * width, *right = w + a->indices[p] * width;
            double dot = 0;
            for (int64_t k = 0; k < width; k++) dot += left[k] * right[k];
            c->values[p] = a->values[p] * dot;
        }
    }
}

// Flags each vertex's neighbours, and counts the paths of two edges that end at a flag.
void triangles(const Matrix *lower, double *out) {
    const int32_t *offsets = lower->offsets, *indices = lower->indices;
    int64_t total = 0;
#pragma omp parallel reduction(+ : total)
    {
        uint8_t *restrict is_neighbour = calloc(lower->columns, sizeof *is_neighbour);
#pragma omp for schedule(dynamic, 64)
        for (int64_t i = 0; i < lower->rows; i++) {
            const int32_t *first = indices + offsets[i], *end = indices + offsets[i + 1];
            for (const int32_t *j = first; j < end; j++) is_neighbour[*j] = 1;
            for (const int32_t *j = first; j < end; j++)
                for (int64_t p = offsets[*j]; p < offsets[*j + 1]; p++)
                    total += is_neighbour[indices[p]];
            for (const int32_t *j = first; j < end; j++) is_neighbour[*j] = 0;
        }
        free(is_neighbour);
    }
    *out = total;
}

// The entries of one row that are still to be merged.
typedef struct {
    const int32_t *indices;
    int64_t at, end;
} Cursor;

static inline Cursor row_of(const Matrix *a, int64_t i) {
    return (Cursor){a->indices, a->offsets[i], a->offsets[i + 1]};
}

// Moves both cursors to their next shared index, and says whether there is one.
static inline int meet(Cursor *p, Cursor *q) {
    while (p->at < p->end && q->at < q->end) {
        int32_t left = p->indices[p->at], right = q->indices[q->at];
        if (left == right) return 1;
        p->at += left < right;
        q->at += right < left;
    }
    return 0;
}

// `c` has room for as many entries as `a`.
void emul(const Matrix *a, const Matrix *b, Matrix *c) {
    int32_t stored = 0;
    for (int64_t i = 0; i < a->rows; i++) {
        for (Cursor p = row_of(a, i), q = row_of(b, i); meet(&p, &q); p.at++, q.at++) {
            c->indices[stored] = p.indices[p.at];
            c->values[stored++] = a->values[p.at] * b->values[q.at];
        }
        c->offsets[i + 1] = stored;
    }
}

void mttkrp(const Matrix *slices, const Matrix *fibres, const double *b, const double *c,
            int64_t width, double *out) {
#pragma omp parallel for schedule(dynamic, 16)
    for (int64_t i = 0; i < slices->rows; i++) {
        double *restrict totals = out + i * width;
        for (int64_t r = 0; r < width; r++) totals[r] = 0;
        for (int64_t f = slices->offsets[i]; f < slices->offsets[i + 1]; f++) {
            const double *restrict middle = b + slices->indices[f] * width;
            for (int64_t p = fibres->offsets[f]; p < fibres->offsets[f + 1]; p++) {
                const double value = fibres->values[p];
                const double *restrict last = c + fibres->indices[p] * width;
                for (int64_t r = 0; r < width; r++) totals[r] += value * middle[r] * last[r];
            }
        }
    }
}

// Both tensors have the same number of slices.
void inner3(const Matrix *t_slices, const Matrix *t, const Matrix *u_slices, const Matrix *u,
            double *out) {
    double total = 0;
    for (int64_t i = 0; i < t_slices->rows; i++)
        for (Cursor f = row_of(t_slices, i), g = row_of(u_slices, i); meet(&f, &g); f.at++, g.at++)
            for (Cursor p = row_of(t, f.at), q = row_of(u, g.at); meet(&p, &q); p.at++, q.at++)
                total += t->values[p.at] * u->values[q.at];
    *out = total;
}

// Puts a sorted tensor of order three into CSF in another order of modes, by a stable counting sort
// on each of the first `keys`, last first. `levels` has five rows of `count + 1`: the first
// coordinates, and then the offsets and coordinates of each other level.
void permute(int64_t count, int64_t keys, const int64_t *extents, const int32_t *i,
             const int32_t *j, const int32_t *k, const double *values, int32_t *levels,
             double *restrict out) {
    typedef struct {
        int32_t at[3], place;
    } Entry;
    const int32_t *columns[] = {i, j, k};
    Entry *sorted = NULL;
    for (int64_t key = keys - 1; key >= 0; key--) {
        int32_t *starts = calloc(extents[key] + 1, sizeof *starts);
        Entry *next = malloc(count * sizeof *next);
        for (int64_t p = 0; p < count; p++) starts[columns[key][p] + 1]++;
        for (int64_t c = 0; c < extents[key]; c++) starts[c + 1] += starts[c];
        for (int64_t p = 0; p < count; p++) {
            const Entry entry = sorted ? sorted[p] : (Entry){{i[p], j[p], k[p]}, p};
            next[starts[entry.at[key]]++] = entry;
        }
        free(starts), free(sorted);
        sorted = next;
    }
    int32_t *rows[5], slices = 0, fibres = 0;
    for (int n = 0; n < 5; n++) rows[n] = levels + n * (count + 1);
    for (int64_t p = 0; p < count; p++) {
        const int32_t *at = sorted[p].at;
        const int is_slice = p == 0 || at[0] != sorted[p - 1].at[0];
        if (is_slice) rows[0][slices] = at[0], rows[1][slices++] = fibres;
        if (is_slice || at[1] != sorted[p - 1].at[1]) rows[2][fibres] = at[1], rows[3][fibres++] = p;
        rows[4][p] = at[2], out[p] = values[sorted[p].place];
    }
    rows[1][slices] = fibres, rows[3][fibres] = count;
    free(sorted);
}
