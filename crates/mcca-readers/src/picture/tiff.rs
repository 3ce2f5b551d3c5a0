//! TIFF, of which only the plain picture forms are read. The decoder would drop or misread parts of
//! the others without a word.

use std::io::{self, Cursor};

use mcca_files::refuse;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::pixels::Storage;
use super::{several_images, unreadable};

const AS_ARRAY: &str =
    "read it in Python with tifffile.imread, and save all images as one NumPy array";
const AS_PNG: &str = "convert it to PNG";

/// The number of slices of a volume, which TIFF 6 does not have.
const IMAGE_DEPTH: Tag = Tag::Unknown(32_997);

/// Fails unless a TIFF holds a single picture in a form that the decoder reads correctly.
pub(super) fn check(bytes: &[u8]) -> io::Result<Storage> {
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(unreadable)?;
    let (width, height) = decoder.dimensions().map_err(unreadable)?;
    let pages = decoder.more_images();
    let has_inner_images = decoder.find_tag(Tag::SubIfd).is_ok_and(|tag| tag.is_some());
    let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    let mut all =
        |tag| decoder.find_tag_unsigned_vec::<u32>(tag).ok().flatten().unwrap_or_default();
    let extra = all(Tag::ExtraSamples);
    let mut first = |tag, default| all(tag).first().copied().unwrap_or(default);
    if pages || first(IMAGE_DEPTH, 1) > 1 || describes_a_stack(&description) {
        refuse!("{}", several_images("TIFF", "pages or slices"));
    }

    let bands = first(Tag::SamplesPerPixel, 1);
    let bits = first(Tag::BitsPerSample, 1);
    let overhang =
        width % first(Tag::TileWidth, 1).max(1) + height % first(Tag::TileLength, 1).max(1) > 0;
    let (form, cure) = match (first(Tag::PhotometricInterpretation, 1), bands, &extra[..]) {
        _ if first(Tag::NewSubfileType, 0) & 1 == 1 && has_inner_images => {
            ("a preview in front of its picture", AS_ARRAY)
        }
        _ if first(Tag::SampleFormat, 1) != 1 => ("signed or floating-point values", AS_ARRAY),
        _ if bits > 16 => ("more than 16 bits", AS_ARRAY),
        _ if !matches!((bits, bands), (1, 1) | (8 | 16, _)) => {
            ("a depth other than 1, 8 or 16 bits", AS_PNG)
        }
        _ if first(Tag::FillOrder, 1) != 1 => ("its bits in reverse order (FillOrder 2)", AS_PNG),
        _ if first(Tag::PlanarConfiguration, 1) != 1 && bands > 1 && overhang => {
            ("a plane for each colour in tiles that overhang it", AS_PNG)
        }
        (0 | 1, 1, []) | (2, 3, []) | (2, 4, [2]) | (5, 4, []) => return Ok(Storage::Plain),
        (2, 4, [1]) => return Ok(Storage::Premultiplied),
        (0 | 1, 2, [1 | 2]) => ("grey with transparency", AS_PNG),
        (3, ..) => ("a palette", AS_PNG),
        (0..=2 | 5, ..) => ("bands of data beside its grey or its colours", AS_ARRAY),
        _ => ("a colour space other than grey, RGB or CMYK", AS_PNG),
    };
    refuse!("a TIFF with {form} is not read; {cure}")
}

/// Whether a TIFF's `description` tag announces several slices. ImageJ and tifffile may put all
/// slices of a stack behind one directory, and say so nowhere else.
fn describes_a_stack(description: &str) -> bool {
    let slices = description
        .lines()
        .find_map(|line| line.strip_prefix("images=")?.trim().parse::<u64>().ok());
    let imagej = description.starts_with("ImageJ") && slices.is_some_and(|slices| slices > 1);
    imagej || description.contains("\"truncated\": true")
}
