//! One image file: what its header says, and its pixels as the format means them. Each format's
//! submodule checks for what its decoder would let through or misread.

mod jpeg;
mod pixels;
mod pnm;
mod tiff;

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use image::codecs::gif::GifDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, DynamicImage, ImageDecoder, ImageFormat, ImageReader};
use mcca_core::limits::MemoryLimit;

pub use self::pixels::Picture;
use self::pixels::{Storage, is_wide};
use mcca_files::extension;
use mcca_files::{invalid, refuse};

/// The extensions of the image formats that are read.
const SUPPORTED: [&str; 12] =
    ["png", "jpg", "jpeg", "jfif", "pgm", "ppm", "pnm", "pbm", "bmp", "gif", "tif", "tiff"];

/// The extensions of image formats that are not read. Such a file is an error, because skipping it
/// would lose a sample.
const UNSUPPORTED: [&str; 7] = ["webp", "heic", "heif", "avif", "jp2", "jxl", "dcm"];

/// The most pixels that a header may claim for each byte of its file. The best compression of these
/// formats, a one-bit PNG of one colour, reaches 8,256.
const MOST_PIXELS_PER_BYTE: f64 = 10_000.0;

/// The working memory that decoding and resizing need for each pixel, in numbers of 8 bytes.
pub(crate) const SCRATCH_PER_PIXEL: usize = 4;

/// Whether a file is an image, by its extension or else by its first bytes. Fails for an image of a
/// format that is not read.
pub(crate) fn is_image(path: &Path) -> io::Result<bool> {
    match extension(path).as_str() {
        kind if SUPPORTED.contains(&kind) => return Ok(true),
        kind if UNSUPPORTED.contains(&kind) => {
            refuse!("{kind} images are not read; convert them to PNG")
        }
        _ if !path.is_file() => return Ok(false),
        _ => {}
    }
    let mut head = Vec::new();
    std::fs::File::open(path)?.take(32).read_to_end(&mut head)?;
    Ok(starts_as_image(&head))
}

/// Whether `head`, the first bytes of a file, is the start of an image of a format that is read.
pub(crate) fn starts_as_image(head: &[u8]) -> bool {
    match format(head) {
        // Text can start with the signature of BMP or PNM, so these need more evidence.
        Some(ImageFormat::Bmp) => head.contains(&0),
        Some(ImageFormat::Pnm) => {
            head.get(2).is_some_and(u8::is_ascii_whitespace) && !head[3..].starts_with(b" ")
        }
        format => format.is_some_and(|format| format.reading_enabled()),
    }
}

fn format(bytes: &[u8]) -> Option<ImageFormat> {
    let big_tiff = bytes.starts_with(b"II+\0") || bytes.starts_with(b"MM\0+");
    image::guess_format(bytes).ok().or(big_tiff.then_some(ImageFormat::Tiff))
}

/// What an image file's header tells, without decoding the pixels.
pub(crate) struct ImageInfo {
    /// The width and height as shown.
    pub size: (u32, u32),
    /// Whether the file has colour channels. Its pixels may still all be grey.
    pub colour: bool,
    /// Whether the file has an alpha channel. Its pixels may still all be opaque.
    pub alpha: bool,
    /// Whether a channel has more than 8 bits.
    pub wide: bool,
    /// Whether a preview or a second view follows the main image.
    pub further_images: bool,
}

impl ImageInfo {
    pub fn read(bytes: &[u8], memory: MemoryLimit) -> io::Result<Self> {
        use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
        catch_panic(|| {
            let OpenedImage { decoder, orientation, jpeg, .. } = OpenedImage::new(bytes, memory)?;
            let (width, height) = decoder.dimensions();
            let turned =
                matches!(orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH);
            Ok(Self {
                size: if turned { (height, width) } else { (width, height) },
                colour: decoder.color_type().has_color(),
                alpha: decoder.color_type().has_alpha(),
                wide: is_wide(decoder.color_type()),
                further_images: jpeg.is_some_and(|jpeg| jpeg.further_images),
            })
        })
    }
}

impl Picture {
    /// The image as shown: turned as its EXIF data says, and laid over white.
    pub fn decode(bytes: &[u8], memory: MemoryLimit) -> io::Result<Self> {
        catch_panic(|| {
            let OpenedImage { decoder, format, orientation, jpeg, storage } =
                OpenedImage::new(bytes, memory)?;
            let mut image = match (jpeg, format) {
                (Some(jpeg), _) => jpeg.decode(bytes).map_err(unreadable)?,
                (None, ImageFormat::Gif) => only_frame(bytes)?,
                (None, _) => DynamicImage::from_decoder(decoder).map_err(unreadable)?,
            };
            image.apply_orientation(orientation);
            Ok(Self::new(image, storage))
        })
    }
}

/// An image file whose headers have been read and checked.
struct OpenedImage<'a> {
    format: ImageFormat,
    decoder: Box<dyn ImageDecoder + 'a>,
    orientation: Orientation,
    storage: Storage,
    jpeg: Option<jpeg::Markers>,
}

impl<'a> OpenedImage<'a> {
    fn new(bytes: &'a [u8], memory: MemoryLimit) -> io::Result<Self> {
        let Some(format) = format(bytes) else {
            refuse!("this is not a PNG, JPEG, PGM, PPM, BMP, GIF or TIFF image");
        };
        let jpeg =
            if format == ImageFormat::Jpeg { Some(jpeg::Markers::read(bytes)?) } else { None };
        let storage = match format {
            ImageFormat::Pnm => pnm::check(bytes)?,
            ImageFormat::Tiff => tiff::check(bytes)?,
            ImageFormat::Png if is_animated_png(bytes) => {
                refuse!("{}", several_images("PNG", "frames"))
            }
            _ => Storage::Plain,
        };
        let mut decoder = ImageReader::with_format(Cursor::new(bytes), format)
            .into_decoder()
            .map_err(unreadable)?;
        let (width, height) = decoder.dimensions();
        let pixels = f64::from(width) * f64::from(height);
        if pixels == 0.0 || pixels > MOST_PIXELS_PER_BYTE * bytes.len() as f64 {
            refuse!("the header claims {width}x{height} pixels, which the file cannot hold");
        }
        memory.check("decoding the image", SCRATCH_PER_PIXEL as f64 * pixels).map_err(invalid)?;
        let exif = decoder.exif_metadata().map_err(unreadable)?;
        let orientation = match exif.and_then(exif_orientation) {
            Some(orientation) => orientation,
            None => decoder.orientation().map_err(unreadable)?,
        };
        Ok(Self { format, decoder: Box::new(decoder), orientation, storage, jpeg })
    }
}

/// The orientation in an EXIF `chunk`. The `image` crate sees one only if it is stored in two
/// bytes.
fn exif_orientation(chunk: Vec<u8>) -> Option<Orientation> {
    let exif = exif::Reader::new().continue_on_error(true).read_raw(chunk);
    let exif = exif.or_else(|error| error.distill_partial_result(drop)).ok()?;
    let value = exif.get_field(exif::Tag::Orientation, exif::In::PRIMARY)?.value.get_uint(0)?;
    Orientation::from_exif(value.try_into().ok()?)
}

/// Whether a PNG has several frames. The `image` crate shows no frames of 16 bits, so this reads
/// the header.
fn is_animated_png(bytes: &[u8]) -> bool {
    let png = png::Decoder::new(Cursor::new(bytes)).read_info();
    png.is_ok_and(|png| {
        // An image without a frame control before it is a cover, which the count of frames leaves out.
        let covers = u32::from(png.info().frame_control.is_none());
        png.info()
            .animation_control
            .is_some_and(|control| control.num_frames.saturating_add(covers) > 1)
    })
}

/// Decodes a GIF, and fails if it has more than one frame.
fn only_frame(gif: &[u8]) -> io::Result<DynamicImage> {
    let mut frames = GifDecoder::new(Cursor::new(gif)).map_err(unreadable)?.into_frames();
    let first = frames.next().ok_or_else(|| unreadable("it has no frame"))?.map_err(unreadable)?;
    if frames.next().is_some_and(|frame| frame.is_ok()) {
        refuse!("{}", several_images("GIF", "frames"));
    }
    Ok(first.into_buffer().into())
}

/// The message for a file of `format` that holds several `parts`, such as frames or pages.
fn several_images(format: &str, parts: &str) -> String {
    format!("the {format} has several {parts}; save each as a file, or the stack as a NumPy array")
}

fn unreadable(cause: impl std::fmt::Display) -> io::Error {
    let cause = cause.to_string();
    invalid(format!(
        "the image cannot be decoded: {}; if other programs open it, convert it to PNG",
        cause.trim_end()
    ))
}

/// Runs `work` and turns a decoder's panic into an error. Whatever `work` had made is dropped.
fn catch_panic<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(unreadable("the decoder failed on its layout")))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_an_error() {
        let error = super::catch_panic::<()>(|| panic!("a decoder's fault")).unwrap_err();
        assert!(error.to_string().contains("cannot be decoded"));
    }
}
