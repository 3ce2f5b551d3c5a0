//! The command's tests. They are one program, so that they run side by side.

mod any_threads;
mod common;
mod compare;
mod reproduce;
