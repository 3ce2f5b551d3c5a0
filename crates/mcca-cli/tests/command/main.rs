//! The command's tests. They are one program, which builds in half the time of one for each file.

mod commands;
mod common;
mod faults;
mod formats;
mod gaps;
mod groups;
mod inputs;
mod layouts;
mod names;
mod output;
mod tables;
mod validation;
mod warnings;
