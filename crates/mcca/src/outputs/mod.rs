//! What is made of a model or of its results: files, the summary as JSON and in words, tables and the sheet.

mod arrays;
mod contrasts_file;
mod filler_file;
mod measures_file;
mod model_file;
mod png_files;
mod prose;
mod saved;
mod score_table;
mod sheet;
mod summary;
mod tables;

pub use saved::Saved;
pub use score_table::spreadsheet_text;
pub use sheet::{Drawing, Figure, Part};
pub use tables::{Cell, ColumnType, Table};
