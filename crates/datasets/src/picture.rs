//! One image file: decoding it, and the damage that decoders let through.

use std::io::{self, Cursor};
use std::path::Path;

use image::codecs::pnm::{PnmDecoder, PnmSubtype, SampleEncoding};
use image::imageops::FilterType;
use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};
use mcca_core::limits::check_memory;

use crate::error::{invalid, refuse};

fn unreadable(cause: impl std::fmt::Display) -> io::Error {
    invalid(format!(
        "the image cannot be decoded: {}; if other programs open it, convert it to PNG",
        cause.to_string().trim_end()
    ))
}

fn decoder(path: &Path) -> io::Result<(impl ImageDecoder + use<>, Orientation)> {
    let bytes = std::fs::read(path)?;
    let big_tiff = bytes.starts_with(b"II+\0") || bytes.starts_with(b"MM\0+");
    let Some(format) = image::guess_format(&bytes).ok().or(big_tiff.then_some(ImageFormat::Tiff))
    else {
        refuse!("this is not a PNG, JPEG, PGM, PPM, BMP or TIFF image");
    };
    match format {
        ImageFormat::Pnm => check_pnm(&bytes)?,
        ImageFormat::Jpeg => check_jpeg(&bytes)?,
        ImageFormat::Tiff
            if tiff::decoder::Decoder::new(Cursor::new(&bytes)).is_ok_and(|d| d.more_images()) =>
        {
            refuse!(
                "the TIFF has several pages; save each as a file, or the stack as a NumPy array"
            );
        }
        _ => {}
    }
    let length = bytes.len() as f64;
    let mut decoder =
        ImageReader::with_format(Cursor::new(bytes), format).into_decoder().map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    let pixels = f64::from(width) * f64::from(height);
    // A one-bit PNG of one colour, the most that these formats compress, has 8,256 pixels a byte.
    if pixels == 0.0 || pixels > 10_000.0 * length {
        refuse!("the header claims {width}x{height} pixels, which the file cannot hold");
    }
    check_memory("decoding the image", 4.0 * pixels).map_err(invalid)?;
    let orientation = decoder.orientation().map_err(unreadable)?;
    Ok((decoder, orientation))
}

/// The width and height as shown, and the kind of pixel, without decoding any.
pub(crate) fn header(path: &Path) -> io::Result<((u32, u32), ColorType)> {
    use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
    let (decoder, orientation) = decoder(path)?;
    let (width, height) = decoder.dimensions();
    let turned = matches!(orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH);
    Ok((if turned { (height, width) } else { (width, height) }, decoder.color_type()))
}

/// The image as shown: turned as its EXIF data says.
pub(crate) fn decode(path: &Path) -> io::Result<DynamicImage> {
    let (decoder, orientation) = decoder(path)?;
    let mut image = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    image.apply_orientation(orientation);
    Ok(image)
}

/// Whether any pixel is not grey, and whether any is not opaque.
pub(crate) fn coloured_and_transparent(image: DynamicImage) -> (bool, bool) {
    let pixels = image.into_rgba16();
    (
        pixels.pixels().any(|p| p[0] != p[1] || p[1] != p[2]),
        pixels.pixels().any(|p| p[3] != u16::MAX),
    )
}

/// The pixels in [0, 1], as `(height, width, 3)` if `colour` and as `(height, width)` if not,
/// after resizing to `size`. Transparent pixels are laid over white.
pub(crate) fn values(image: DynamicImage, colour: bool, size: Option<(u32, u32)>) -> Vec<f64> {
    // Sixteen bits hold 8-bit values exactly, and keep the fractions that resizing makes.
    let mut image = if image.color().has_alpha() {
        let mut pixels = image.into_rgba16();
        for pixel in pixels.pixels_mut() {
            let (alpha, white) = (u32::from(pixel[3]), u32::from(u16::MAX));
            pixel.0 = pixel.0.map(|x| (white - (white - u32::from(x)) * alpha / white) as u16);
        }
        DynamicImage::from(pixels)
    } else {
        image
    };
    image = if colour {
        image.into_rgb16().into()
    } else {
        DynamicImage::from(image.into_rgb16()).into_luma16().into()
    };
    if let Some((width, height)) = size.filter(|&size| size != (image.width(), image.height())) {
        image = image.resize_exact(width, height, FilterType::Triangle);
    }
    let pixels = image.as_flat_samples_u16().expect("converted to 16 bits");
    pixels.samples.iter().map(|&x| f64::from(x) / f64::from(u16::MAX)).collect()
}

/// A binary PGM or PPM must be as long as its header says. A decoder ignores extra bytes, though
/// line-end conversion puts them among the pixels and shifts the rest.
fn check_pnm(bytes: &[u8]) -> io::Result<()> {
    let decoder = PnmDecoder::new(bytes).map_err(|e: ImageError| unreadable(e))?;
    let needed = decoder.total_bytes();
    let (pixels, header) = decoder.into_inner();
    let subtype = header.subtype();
    if subtype.sample_encoding() != SampleEncoding::Binary
        || matches!(subtype, PnmSubtype::Bitmap(_))
    {
        return Ok(());
    }
    let held = pixels.len() as u64;
    if held < needed {
        refuse!("the file is cut short: its pixels take {needed} bytes, and it holds {held}");
    }
    let extra = &pixels[needed as usize..];
    let converted =
        bytes[..bytes.len() - pixels.len()].ends_with(b"\r") && pixels.starts_with(b"\n");
    match extra {
        [] => Ok(()),
        b"\n" if !converted => Ok(()),
        _ => refuse!(
            "the file has {} more bytes than its pixels take. It is damaged, probably by line-end \
             conversion (LF to CR LF), which shifts the pixels; get an undamaged copy",
            extra.len()
        ),
    }
}

/// A JPEG must have its end marker. A decoder fills the rest of a cut file with grey.
fn check_jpeg(bytes: &[u8]) -> io::Result<()> {
    // Skip the segments before the pixels, since a thumbnail among them has an end of its own.
    let mut rest = &bytes[2..];
    while let [0xFF, 0xC0..=0xD9 | 0xDB..=0xFE, high, low, ..] = *rest {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    match rest.windows(2).any(|pair| pair == [0xFF, 0xD9]) {
        true => Ok(()),
        false => refuse!("the JPEG is cut short"),
    }
}
