//! JPEG. zune-jpeg is fast and reads the usual forms right. jpeg-decoder reads the others: one scan
//! a component, unusual sampling, and colour spaces that only the markers tell.

use std::io;

use image::{DynamicImage, GrayImage, RgbImage};
use jpeg_decoder::{ColorTransform, PixelFormat};
use mcca_files::refuse;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

/// What a JPEG's marker segments up to the first scan say about the image.
#[derive(Default)]
pub(super) struct Markers {
    /// Each component's id and its sampling factors.
    components: Vec<(u8, u8)>,
    /// The number of components in the first scan.
    in_first_scan: usize,
    jfif: bool,
    /// The Adobe marker's transform: 0 for none, 1 for YCbCr, 2 for YCCK.
    adobe: Option<u8>,
    pub further_images: bool,
}

impl Markers {
    /// Reads the markers of a JPEG file. Fails if the end marker is missing, since a decoder would
    /// fill the rest of a truncated file with grey.
    pub fn read(bytes: &[u8]) -> io::Result<Self> {
        let mut markers = Self::default();
        // A thumbnail inside a segment has an end marker of its own, so the search for the file's
        // end marker starts after the segments.
        let mut rest = &bytes[2..];
        while markers.in_first_scan == 0 {
            let (marker, length) = match *rest {
                [0xFF, marker @ 0xC0..=0xFE, high, low, ..] => {
                    (marker, u16::from_be_bytes([high, low]))
                }
                [_, ..] => {
                    rest = &rest[1..];
                    continue;
                }
                [] => break,
            };
            let end = (2 + usize::from(length)).min(rest.len());
            markers.note(marker, rest.get(4..end).unwrap_or_default());
            rest = &rest[end..];
        }
        if memchr::memmem::rfind(rest, &[0xFF, 0xD9]).is_none() {
            refuse!("the JPEG is cut short");
        }
        Ok(markers)
    }

    /// Records what one marker's `segment` says.
    fn note(&mut self, marker: u8, segment: &[u8]) {
        match (marker, segment) {
            (0xC0..=0xC2, [_, _, _, _, _, _, components @ ..]) => {
                self.components =
                    components.chunks_exact(3).map(|part| (part[0], part[1])).collect();
            }
            (0xDA, [count, ..]) => self.in_first_scan = (*count).into(),
            (0xE0, _) => self.jfif |= segment.starts_with(b"JFIF\0"),
            (0xE2, _) => self.further_images |= segment.starts_with(b"MPF\0"),
            (0xEE, _) if segment.starts_with(b"Adobe") => self.adobe = segment.get(11).copied(),
            _ => {}
        }
    }

    /// The colour space of an image with three components, by the rules of libjpeg.
    fn transform(&self) -> ColorTransform {
        let ids = self.components.iter().map(|component| component.0);
        match (self.jfif, self.adobe) {
            (false, Some(0)) => ColorTransform::RGB,
            (false, None) if ids.eq(*b"RGB") => ColorTransform::RGB,
            _ => ColorTransform::YCbCr,
        }
    }

    /// The pixels' colour space, if the image has one of the usual forms that zune-jpeg reads
    /// correctly.
    fn usual(&self) -> Option<ColorSpace> {
        let interleaved = self.in_first_scan == self.components.len();
        match self.components[..] {
            [(_, 0x11)] => Some(ColorSpace::Luma),
            [(1, 0x11 | 0x21 | 0x12 | 0x22), (2, 0x11), (3, 0x11)]
                if interleaved && self.adobe != Some(0) =>
            {
                Some(ColorSpace::RGB)
            }
            _ => None,
        }
    }

    /// Decodes the image with zune-jpeg if possible, and otherwise with jpeg-decoder.
    pub fn decode(&self, bytes: &[u8]) -> Result<DynamicImage, String> {
        let quick = self.usual().and_then(|colours| decode_usual(bytes, colours));
        quick.map_or_else(|| self.decode_any(bytes), Ok)
    }

    fn decode_any(&self, bytes: &[u8]) -> Result<DynamicImage, String> {
        let mut decoder = jpeg_decoder::Decoder::new(bytes);
        if self.components.len() == 3 {
            decoder.set_color_transform(self.transform());
        }
        let mut pixels = decoder.decode().map_err(|cause| cause.to_string())?;
        let info = decoder.info().ok_or("it has no frame")?;
        if info.pixel_format == PixelFormat::CMYK32 {
            let light =
                |ink: u8, black: u8| (f64::from(!ink) * f64::from(!black) / 255.0).round() as u8;
            let (cmyk, _) = pixels.as_chunks();
            let rgb = cmyk.iter().flat_map(|&[c, m, y, k]| [c, m, y].map(|ink| light(ink, k)));
            pixels = rgb.collect();
        }
        let wide = info.pixel_format == PixelFormat::L16;
        let image = if wide { None } else { image(info.width, info.height, pixels) };
        image.ok_or("it has more than 8 bits".into())
    }
}

/// Decodes with zune-jpeg in strict mode. Returns `None` on any irregularity, which the lenient
/// mode would hide by filling in grey.
fn decode_usual(bytes: &[u8], colours: ColorSpace) -> Option<DynamicImage> {
    let options = DecoderOptions::default().set_strict_mode(true).jpeg_set_out_colorspace(colours);
    let options = options.set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder = zune_jpeg::JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    let pixels = decoder.decode().ok()?;
    let info = decoder.info()?;
    image(info.width, info.height, pixels)
}

/// Wraps `pixels` as a grey or an RGB image, as their number implies.
fn image(width: u16, height: u16, pixels: Vec<u8>) -> Option<DynamicImage> {
    if pixels.len() == usize::from(width) * usize::from(height) {
        GrayImage::from_raw(width.into(), height.into(), pixels).map(Into::into)
    } else {
        RgbImage::from_raw(width.into(), height.into(), pixels).map(Into::into)
    }
}
