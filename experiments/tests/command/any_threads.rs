//! The longest test, which keeps only one core busy. Tests start in the order of their names, so the
//! others run beside it.

use crate::reproduce::{RUN, reproduce};

#[test]
fn one_thread_and_two_write_the_same_bytes() {
    let one = reproduce("--threads 1").files;
    assert!(one.keys().eq(RUN.files.keys()));
    for (name, text) in &one {
        assert!(*text == RUN.files[name], "{name} differs");
    }
}
