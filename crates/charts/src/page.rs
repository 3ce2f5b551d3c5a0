//! One SVG: its title, its text and its pictures.

use std::cell::RefCell;
use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};
use image::{DynamicImage, ImageFormat};
use plotters::prelude::*;

use crate::area::{Area, Result};
use crate::lettering::{SMALLEST_TEXT, draw_within};
use crate::marks::{Drawn, EM, Form, Mark, Recorder};

/// The height of the title, above the area that is drawn on.
pub(crate) const TITLE: u32 = 80;

/// SVG 1.1 links a picture through this namespace, and Inkscape before 1.3 knows no other way.
const XLINK: &str = "http://www.w3.org/1999/xlink";

/// The size of the smallest text on paper, in points. Journals ask for 7.
const SMALLEST_POINTS: f64 = 7.1;
const POINTS_PER_MILLIMETRE: f64 = 72.0 / 25.4;

/// How wide a page is.
#[derive(Clone, Copy)]
pub enum Width {
    /// For a screen, in half pixels.
    Units(u32),
    /// For paper.
    Millimetres(f64),
}

impl Width {
    pub(crate) fn units(self) -> u32 {
        let points_per_unit = SMALLEST_POINTS / (EM * f64::from(SMALLEST_TEXT));
        match self {
            Self::Units(units) => units,
            Self::Millimetres(width) => (width * POINTS_PER_MILLIMETRE / points_per_unit) as u32,
        }
    }
}

/// The part of an SVG below its title. Coordinates are in half pixels, because plotters rounds to
/// whole units.
pub struct Page<'a> {
    pub area: Area<'a>,
    /// The `<image>` elements, which are appended to the SVG after plotters has finished.
    pictures: RefCell<String>,
    marks: &'a RefCell<Vec<Mark>>,
}

impl Page<'_> {
    /// The SVG of a title, and below it what `draw` puts on a white area of `size`.
    pub fn draw(
        title: &str,
        size: (u32, u32),
        draw: impl FnOnce(&Page) -> Result<()>,
    ) -> Result<String> {
        Ok(Self::draw_at(Some(title), Width::Units(size.0), size.1, draw)?.svg)
    }

    /// The same for any `width`, with or without a `title`.
    pub(crate) fn draw_at(
        title: Option<&str>,
        width: Width,
        height: u32,
        draw: impl FnOnce(&Page) -> Result<()>,
    ) -> Result<Drawn> {
        let top = if title.is_some() { TITLE } else { 0 };
        let size = (width.units(), height + top);
        let mut svg = String::new();
        let marks = RefCell::default();
        let whole = Recorder { svg: SVGBackend::with_string(&mut svg, size), marks: &marks }
            .into_drawing_area();
        whole.fill(&WHITE)?;
        draw_within(
            &whole,
            title.unwrap_or_default(),
            40,
            (size.0 as i32 / 2, top as i32 / 2),
            false,
        )?;
        let page = Page {
            area: whole.split_vertically(top).1,
            pictures: RefCell::default(),
            marks: &marks,
        };
        draw(&page)?;
        whole.present()?;
        let pictures = page.pictures.take();
        drop((page, whole));

        let shown = match width {
            Width::Units(_) => format!(r#"width="{}" height="{}""#, size.0 / 2, size.1 / 2),
            Width::Millimetres(width) => {
                let height = width * f64::from(size.1) / f64::from(size.0);
                format!(r#"width="{width}mm" height="{height:.3}mm""#)
            }
        };
        let start = format!(r#"<svg width="{}" height="{}""#, size.0, size.1);
        let svg = svg.replacen(&start, &format!(r#"<svg {shown} xmlns:xlink="{XLINK}""#), 1);
        Ok(Drawn { svg: svg.replace("</svg>", &(pictures + "</svg>")), size, marks: marks.take() })
    }

    /// Stretches `picture` over the rectangle of `size` whose top left corner is at `place`. plotters
    /// would draw each pixel as a rectangle, so it goes in as a PNG.
    pub fn picture(
        &self,
        picture: &DynamicImage,
        place: (u32, u32),
        size: (u32, u32),
    ) -> Result<()> {
        let mut png = Cursor::new(Vec::new());
        let written = picture.write_to(&mut png, ImageFormat::Png);
        written.map_err(|_| DrawingAreaErrorKind::LayoutError)?;
        let ((x, y), (width, height)) =
            ((place.0, place.1 + self.area.get_base_pixel().1 as u32), size);
        let points = [(x, y), (x + width, y + height)].map(|(x, y)| (x as i32, y as i32)).into();
        self.marks.borrow_mut().push(Mark {
            form: Form::Picture(picture.to_rgb8()),
            points,
            colour: [0; 4],
        });
        let data = BASE64_STANDARD.encode(png.get_ref());
        *self.pictures.borrow_mut() += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{data}\"/>\n"
        );
        Ok(())
    }
}
