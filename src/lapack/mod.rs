//! Safe wrappers of LAPACK: the only foreign calls.
#![allow(unsafe_code)]

/// Tells OpenBLAS to use no threads of its own, for the whole process. Does nothing with another backend.
pub fn use_single_threaded_blas() {
    #[cfg(feature = "openblas-system")]
    {
        unsafe extern "C" {
            safe fn openblas_set_num_threads(count: std::ffi::c_int);
        }
        openblas_set_num_threads(1);
    }
}
