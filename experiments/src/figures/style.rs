//! One colour and one marker for each method and start. The colours are Okabe and Ito's, which
//! people with any common colour blindness can tell apart.

use mcca_core::Init;
use plotters::style::{BLACK, RGBColor};

use crate::rows::{Method, Variant};

#[derive(Clone, PartialEq)]
pub struct Style {
    pub label: String,
    pub colour: RGBColor,
    pub marker: Marker,
    /// A dashed line and an open marker.
    pub open: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Marker {
    Circle,
    Square,
    Up,
    Diamond,
    Down,
    Star,
    Cross,
}

impl Marker {
    /// The corners around the origin.
    pub fn outline(self) -> Vec<(i32, i32)> {
        // The number of corners, the first one's angle from the top, and the radii in turn.
        let (corners, turn, radii) = match self {
            Self::Circle => (16, 0.0, [8.0, 8.0]),
            Self::Square => (4, 45.0, [10.0, 10.0]),
            Self::Up => (3, 0.0, [10.0, 10.0]),
            Self::Diamond => (4, 0.0, [10.0, 10.0]),
            Self::Down => (3, 180.0, [13.0, 13.0]),
            Self::Star => (10, 0.0, [12.0, 5.0]),
            Self::Cross => (8, 45.0, [13.0, 1.0]),
        };
        let corner = |at: usize| {
            let (sin, cos) = (turn + 360.0 * at as f64 / corners as f64).to_radians().sin_cos();
            ((radii[at % 2] * sin).round() as i32, (-radii[at % 2] * cos).round() as i32)
        };
        (0..corners).map(corner).collect()
    }
}

impl Style {
    pub fn method(method: Method) -> Self {
        let (colour, marker) = match method {
            Method::Mcca => (RGBColor(213, 94, 0), Marker::Circle),
            Method::Mpca => (RGBColor(0, 114, 178), Marker::Square),
            Method::Cca => (RGBColor(0, 158, 115), Marker::Up),
            Method::Pca => (RGBColor(204, 121, 167), Marker::Diamond),
        };
        Self { label: method.to_string(), colour, marker, open: false }
    }

    pub fn variant(variant: Variant) -> Self {
        Self {
            label: variant.to_string(),
            open: !Variant::PAPER.contains(&variant),
            ..Self::method(variant.method)
        }
    }

    /// QP is MCCA's usual start, so it looks as MCCA does.
    pub fn start(init: Init) -> Self {
        let mcca = Self { label: init.to_string().to_uppercase(), ..Self::method(Method::Mcca) };
        match init {
            Init::Fix => Self { colour: RGBColor(86, 180, 233), marker: Marker::Down, ..mcca },
            Init::Random => Self { colour: RGBColor(230, 159, 0), marker: Marker::Star, ..mcca },
            _ => mcca,
        }
    }

    pub fn published() -> Self {
        Self { label: "published".into(), colour: BLACK, marker: Marker::Cross, open: false }
    }
}
