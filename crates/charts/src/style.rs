//! How a series looks.

use plotters::style::RGBColor;

/// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
pub mod colours {
    use plotters::style::RGBColor;

    pub const VERMILION: RGBColor = RGBColor(213, 94, 0);
    pub const BLUE: RGBColor = RGBColor(0, 114, 178);
    pub const GREEN: RGBColor = RGBColor(0, 158, 115);
    pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
    pub const ORANGE: RGBColor = RGBColor(230, 159, 0);
    pub const SKY: RGBColor = RGBColor(86, 180, 233);
    pub const GREY: RGBColor = RGBColor(160, 160, 160);
    pub const PALE: RGBColor = RGBColor(200, 206, 212);
    pub const LIGHT: RGBColor = RGBColor(238, 238, 238);
    pub const BLACK: RGBColor = RGBColor(0, 0, 0);
}

/// The colour of `value` on a diverging scale: blue at -1, white at 0 and vermilion at 1.
pub fn diverging(value: f64) -> RGBColor {
    let RGBColor(red, green, blue) = if value < 0.0 { colours::BLUE } else { colours::VERMILION };
    let tint = |dark: u8| (255.0 - value.abs().min(1.0) * f64::from(255 - dark)) as u8;
    RGBColor(tint(red), tint(green), tint(blue))
}

/// The colour of `value` on a sequential scale, from pale yellow at 0 through green to dark blue at 1. No
/// part of it is grey, which marks missing values.
pub(crate) fn sequential(value: f64) -> RGBColor {
    let stops = [[255.0, 245.0, 170.0], [40.0, 175.0, 140.0], [10.0, 40.0, 120.0]];
    let position = 2.0 * value.clamp(0.0, 1.0);
    let lower = usize::from(position > 1.0);
    let share = position - lower as f64;
    let mix = |n: usize| (stops[lower][n] + share * (stops[lower + 1][n] - stops[lower][n])) as u8;
    RGBColor(mix(0), mix(1), mix(2))
}

#[derive(Clone, PartialEq)]
pub struct Style {
    /// The text of the series in the legend. A series with an empty label is left out of the
    /// legend.
    pub label: String,
    pub colour: RGBColor,
    pub marker: Option<Marker>,
    /// Whether the line is dashed and the marker is hollow.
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
    /// The corners of the marker's polygon, centred on the origin.
    pub(crate) fn outline(self) -> Vec<(i32, i32)> {
        // The number of corners, the first one's angle from the top, and the radii in turn.
        let (corners, turn, radii) = match self {
            Self::Circle => (16, 0.0, [8.0, 8.0]),
            Self::Square => (4, 45.0, [10.0, 10.0]),
            Self::Up => (3, 0.0, [10.0, 10.0]),
            Self::Diamond => (4, 0.0, [10.0, 10.0]),
            Self::Down => (3, 180.0, [13.0, 13.0]),
            Self::Star => (10, 0.0, [12.0, 5.0]),
            Self::Cross => (8, 45.0, [10.0, 1.0]),
        };
        let corner = |at: usize| {
            let (sin, cos) = (turn + 360.0 * at as f64 / corners as f64).to_radians().sin_cos();
            ((radii[at % 2] * sin).round() as i32, (-radii[at % 2] * cos).round() as i32)
        };
        (0..corners).map(corner).collect()
    }
}

impl Style {
    /// A solid line with filled markers, if any.
    pub fn new(label: impl Into<String>, colour: RGBColor, marker: Option<Marker>) -> Self {
        Self { label: label.into(), colour, marker, open: false }
    }
}
