//! What everything is drawn on.

use std::io;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::marks::Recorder;

/// The result of drawing. Drawing goes to a string, and so fails only if plotters or the PNG
/// encoder has a fault.
pub type Result<T> = std::result::Result<T, DrawingAreaErrorKind<io::Error>>;

pub type Area<'a> = DrawingArea<Recorder<'a>, Shift>;
