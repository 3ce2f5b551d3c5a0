//! One SVG: its title, its text and its pictures.

use std::cell::RefCell;
use std::io::{self, Cursor};

use base64::prelude::{BASE64_STANDARD, Engine};
use image::{DynamicImage, ImageFormat};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// The result of drawing. Drawing goes to a string, and so fails only if plotters or the PNG
/// encoder has a fault.
pub type Result<T> = std::result::Result<T, DrawingAreaErrorKind<io::Error>>;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The height of the title, above the area that is drawn on.
const TITLE: u32 = 80;

/// The part of an SVG below its title. Coordinates are in half pixels, because plotters rounds to
/// whole units.
pub struct Page<'a> {
    pub area: Area<'a>,
    /// The `<image>` elements, which are appended to the SVG after plotters has finished.
    pictures: RefCell<String>,
}

impl Page<'_> {
    /// The SVG of a title, and below it what `draw` puts on a white area of `size`.
    pub fn draw(
        title: &str,
        size: (u32, u32),
        draw: impl FnOnce(&Page) -> Result<()>,
    ) -> Result<String> {
        let width = size.0;
        let height = size.1 + TITLE;
        let mut svg = String::new();
        let whole = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
        whole.fill(&WHITE)?;
        whole.draw_text(title, &text(40, HPos::Center), (width as i32 / 2, TITLE as i32 / 2))?;
        let page = Page { area: whole.split_vertically(TITLE).1, pictures: RefCell::default() };
        draw(&page)?;
        whole.present()?;
        let pictures = page.pictures.take();
        drop((page, whole));
        let size = |scale| format!(r#"<svg width="{}" height="{}""#, width / scale, height / scale);
        Ok(svg.replacen(&size(1), &size(2), 1).replace("</svg>", &(pictures + "</svg>")))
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
        let ((x, y), (width, height)) = ((place.0, place.1 + TITLE), size);
        let data = BASE64_STANDARD.encode(png.get_ref());
        *self.pictures.borrow_mut() += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" href=\"data:image/png;base64,{data}\"/>\n"
        );
        Ok(())
    }
}

/// Black text, centred in height on its position.
pub fn text(size: u32, anchor: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center))
}
