// PETSc's product of a sparse matrix and a vector, for benches/distributed.rs. MPI is already running.

#include <petscmat.h>

static Mat matrix;
static Vec x, y;

// Takes this rank's rows of a square CSR matrix, and as many entries of the vector.
PetscErrorCode prepare(PetscInt rows, const PetscInt *offsets, const PetscInt *columns,
                       const double *values, const double *vector) {
    if (!PetscInitializeCalled) {
        PetscErrorCode error = PetscInitializeNoArguments();
        if (error) return error;
    }
    PetscCall(MatDestroy(&matrix));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
    PetscCall(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE,
                                        PETSC_DETERMINE, offsets, columns, values, &matrix));
    PetscCall(MatCreateVecs(matrix, &x, &y));
    double *cells;
    PetscCall(VecGetArray(x, &cells));
    PetscCall(PetscArraycpy(cells, vector, rows));
    return VecRestoreArray(x, &cells);
}

PetscErrorCode multiply(void) { return MatMult(matrix, x, y); }

// Copies out this rank's part of the product.
PetscErrorCode result(PetscInt rows, double *product) {
    const double *cells;
    PetscCall(VecGetArrayRead(y, &cells));
    PetscCall(PetscArraycpy(product, cells, rows));
    return VecRestoreArrayRead(y, &cells);
}
