// Registers the one routine of the Rust library. R's errors jump over stack frames, so they are raised
// here, after Rust has returned.

#include <stdint.h>

#include <Rinternals.h>
#include <R_ext/Rdynload.h>

SEXP savvy_run__ffi(SEXP operation, SEXP given);

static SEXP run(SEXP operation, SEXP given) {
    // savvy sets the lowest bit of a failure, which is a message or a jump that it has held up.
    uintptr_t result = (uintptr_t)savvy_run__ffi(operation, given);
    SEXP value = (SEXP)(result & ~(uintptr_t)1);
    if (result & 1) {
        PROTECT(value);
        if (TYPEOF(value) == CHARSXP) {
            Rf_errorcall(R_NilValue, "%s", Rf_translateChar(value));
        }
        R_ContinueUnwind(value);
    }
    return value;
}

static const R_CallMethodDef routines[] = {{"run", (DL_FUNC)&run, 2}, {NULL, NULL, 0}};

void R_init_mccar(DllInfo *library) {
    R_registerRoutines(library, NULL, routines, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
