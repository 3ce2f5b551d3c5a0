//! Turning decoded pixels into a sample.

use image::imageops::FilterType;
use image::{ColorType, DynamicImage, ImageBuffer, Luma, Pixel};
use mcca_files::{NumberType, RawValues};

/// How the file stored its pixels, where the decoded pixels do not show it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Storage {
    /// The decoded pixels need no correction.
    Plain,
    /// The colours were multiplied by alpha already.
    Premultiplied,
    /// The file's white is the given value. The decoder stretched it to 255 or 65,535 and rounded.
    Stretched(u32),
}

/// An opaque image of 8 or 16 bits, with one channel unless some pixel has colour.
pub struct Picture {
    image: DynamicImage,
    storage: Storage,
    /// Whether a pixel was not opaque before it was laid over white.
    pub transparent: bool,
}

impl Picture {
    pub(super) fn new(mut image: DynamicImage, storage: Storage) -> Self {
        let wide = is_wide(image.color());
        let pixel_size = image.color().bytes_per_pixel().into();
        let opaque = |pixel: &[u8]| pixel.ends_with(if wide { &[255, 255] } else { &[255] });
        let transparent =
            image.has_alpha() && !image.as_bytes().chunks_exact(pixel_size).all(opaque);
        if transparent {
            image = over_white(image, storage);
        }
        let image = match image {
            DynamicImage::ImageRgb8(pixels) if is_grey(&pixels) => first_channel(&pixels).into(),
            DynamicImage::ImageRgba8(pixels) if is_grey(&pixels) => first_channel(&pixels).into(),
            DynamicImage::ImageLumaA8(pixels) => first_channel(&pixels).into(),
            DynamicImage::ImageRgb16(pixels) if is_grey(&pixels) => first_channel(&pixels).into(),
            DynamicImage::ImageRgba16(pixels) if is_grey(&pixels) => first_channel(&pixels).into(),
            DynamicImage::ImageLumaA16(pixels) => first_channel(&pixels).into(),
            DynamicImage::ImageRgba8(_) => image.into_rgb8().into(),
            DynamicImage::ImageRgba16(_) => image.into_rgb16().into(),
            image => image,
        };
        Self { image, storage, transparent }
    }

    /// The width and height.
    pub fn size(&self) -> (u32, u32) {
        (self.image.width(), self.image.height())
    }

    pub fn is_coloured(&self) -> bool {
        self.image.color().has_color()
    }

    /// The pixels in [0, 1], as `(height, width, 3)` if `colour` and as `(height, width)` if not,
    /// after resizing to `size`.
    pub fn into_raw(self, colour: bool, size: Option<(u32, u32)>) -> RawValues {
        let size = size.filter(|&size| size != self.size());
        if colour == self.is_coloured() && size.is_none() {
            let white = match self.storage {
                Storage::Stretched(white) if !self.transparent => Some(white),
                _ => None,
            };
            return raw(self.image, white);
        }
        // Sixteen bits hold 8-bit values exactly, and keep the fractions that mixing makes.
        let wide = DynamicImage::from(self.image.into_rgb16());
        let mut image = if colour { wide } else { wide.into_luma16().into() };
        if let Some((width, height)) = size {
            image = image.resize_exact(width, height, FilterType::Triangle);
        }
        raw(image, None)
    }
}

/// Whether a channel has more than 8 bits.
pub(super) fn is_wide(colour: ColorType) -> bool {
    colour.bytes_per_pixel() > colour.channel_count()
}

fn is_grey<P: Pixel>(pixels: &ImageBuffer<P, Vec<P::Subpixel>>) -> bool {
    pixels.pixels().map(Pixel::channels).all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2])
}

fn first_channel<P: Pixel>(
    pixels: &ImageBuffer<P, Vec<P::Subpixel>>,
) -> ImageBuffer<Luma<P::Subpixel>, Vec<P::Subpixel>> {
    let values = pixels.pixels().map(|pixel| pixel.channels()[0]).collect();
    ImageBuffer::from_raw(pixels.width(), pixels.height(), values).expect("one value a pixel")
}

/// Lays `image` over a white background (alpha compositing), with 16 bits a channel.
fn over_white(image: DynamicImage, storage: Storage) -> DynamicImage {
    let white = u32::from(u16::MAX);
    let mut pixels = image.into_rgba16();
    for pixel in pixels.pixels_mut() {
        let alpha = u32::from(pixel[3]);
        pixel.0 = pixel.0.map(|x| match storage {
            Storage::Premultiplied => x.saturating_add((white - alpha) as u16),
            _ => (white - (white - u32::from(x)) * alpha / white) as u16,
        });
    }
    pixels.into()
}

/// The image's values, taken back to the file's own `white` if the decoder stretched them.
fn raw(image: DynamicImage, white: Option<u32>) -> RawValues {
    let wide = is_wide(image.color());
    let full = if wide { 65_535.0 } else { 255.0 };
    let white = white.map_or(full, f64::from);
    let original =
        |x: u16| if white == full { x } else { (f64::from(x) * white / full).round() as u16 };
    if let Some(pixels) = image.as_flat_samples_u16() {
        let bytes = pixels.samples.iter().flat_map(|&x| original(x).to_le_bytes()).collect();
        return RawValues { number: NumberType::Pixel16(white), bytes };
    }
    let mut bytes = image.into_bytes();
    if white != full {
        for byte in &mut bytes {
            *byte = original((*byte).into()) as u8;
        }
    }
    RawValues { number: NumberType::Pixel8(white), bytes }
}
