//! A figure as data: its lines, shapes, text and pictures, for a front that draws on a device of its own.

use std::cell::RefCell;
use std::io;

use image::RgbImage;
use plotters::prelude::SVGBackend;
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};

/// plotters writes a font's size as this share of the size that it is given.
pub(crate) const EM: f64 = 1.0 / 1.24;

/// A drawn page. Its units are square, and run rightwards and downwards from the top left corner.
#[derive(Debug, Clone)]
pub struct Drawn {
    pub svg: String,
    pub size: (u32, u32),
    /// What the SVG holds, from the back to the front.
    pub marks: Vec<Mark>,
}

#[derive(Debug, Clone)]
pub struct Mark {
    pub form: Form,
    pub points: Vec<(i32, i32)>,
    /// Red, green, blue and opacity.
    pub colour: [u8; 4],
}

#[derive(Debug, Clone)]
pub enum Form {
    Line {
        width: u32,
    },
    Polygon,
    /// Around its one point. It is filled if its outline has no width.
    Circle {
        radius: u32,
        width: u32,
    },
    /// `anchor` is where its one point lies, as shares of its width and height from its bottom left corner.
    Text {
        text: String,
        size: f64,
        anchor: (f64, f64),
        degrees: f64,
    },
    /// Between its top left and its bottom right corner.
    Picture(RgbImage),
}

/// A back end for plotters that writes SVG, and notes each mark.
pub struct Recorder<'a> {
    pub(crate) svg: SVGBackend<'a>,
    pub(crate) marks: &'a RefCell<Vec<Mark>>,
}

type Outcome = Result<(), DrawingErrorKind<io::Error>>;

impl Recorder<'_> {
    fn note(
        &self,
        form: Form,
        points: &[BackendCoord],
        BackendColor { alpha, rgb: (red, green, blue) }: BackendColor,
    ) {
        let colour = [red, green, blue, (alpha * 255.0).round() as u8];
        self.marks.borrow_mut().extend((alpha > 0.0).then(|| Mark {
            form,
            points: points.into(),
            colour,
        }));
    }

    fn note_line(&self, points: &[BackendCoord], style: &impl BackendStyle) {
        self.note(Form::Line { width: style.stroke_width() }, points, style.color());
    }
}

impl DrawingBackend for Recorder<'_> {
    type ErrorType = io::Error;

    fn get_size(&self) -> (u32, u32) {
        self.svg.get_size()
    }

    fn ensure_prepared(&mut self) -> Outcome {
        self.svg.ensure_prepared()
    }

    fn present(&mut self) -> Outcome {
        self.svg.present()
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Outcome {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Outcome {
        self.note_line(&[from, to], style);
        self.svg.draw_line(from, to, style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Outcome {
        let around = [from, (to.0, from.1), to, (from.0, to.1), from];
        if fill {
            self.note(Form::Polygon, &around[..4], style.color());
        } else {
            self.note_line(&around, style);
        }
        self.svg.draw_rect(from, to, style, fill)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Outcome {
        let points = Vec::from_iter(path);
        self.note_line(&points, style);
        self.svg.draw_path(points, style)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Outcome {
        let points = Vec::from_iter(path);
        self.note(Form::Polygon, &points, style.color());
        self.svg.fill_polygon(points, style)
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        centre: BackendCoord,
        radius: u32,
        style: &S,
        fill: bool,
    ) -> Outcome {
        let width = if fill { 0 } else { style.stroke_width() };
        self.note(Form::Circle { radius, width }, &[centre], style.color());
        self.svg.draw_circle(centre, radius, style, fill)
    }

    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        at: BackendCoord,
    ) -> Outcome {
        let across = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => 0.5,
            HPos::Right => 1.0,
        };
        let up = match style.anchor().v_pos {
            VPos::Bottom => 0.0,
            VPos::Center => 0.5,
            VPos::Top => 1.0,
        };
        let degrees = match style.transform() {
            FontTransform::None => 0.0,
            FontTransform::Rotate90 => 270.0,
            FontTransform::Rotate180 => 180.0,
            FontTransform::Rotate270 => 90.0,
        };
        let form = Form::Text {
            text: text.into(),
            size: EM * style.size(),
            anchor: (across, up),
            degrees,
        };
        self.note(form, &[at], style.color());
        self.svg.draw_text(text, style, at)
    }
}
