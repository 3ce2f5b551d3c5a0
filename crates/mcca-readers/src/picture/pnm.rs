//! PGM, PPM and their relatives. A decoder ignores whatever follows the pixels, and clips values
//! above the header's maximum.

use std::io;

use image::ImageDecoder;
use image::codecs::pnm::{PnmDecoder, PnmSubtype, SampleEncoding};
use mcca_files::refuse;

use super::pixels::Storage;
use super::{several_images, unreadable};

/// Fails if a PNM file has too few or too many pixels, or a value above its header's maximum.
pub(super) fn check(bytes: &[u8]) -> io::Result<Storage> {
    let decoder = PnmDecoder::new(bytes).map_err(unreadable)?;
    let colours = decoder.color_type();
    let (raster, header) = decoder.into_inner();
    let [width, height] = [header.width(), header.height()].map(u128::from);
    let white = header.maximal_sample();
    let size = if white > 255 { 2 } else { 1 };
    let bitmap = matches!(header.subtype(), PnmSubtype::Bitmap(_));
    let values = width * height * u128::from(colours.channel_count());

    let brightest = if header.subtype().sample_encoding() == SampleEncoding::Ascii {
        check_text(raster, values, bitmap)?
    } else {
        let needed = if bitmap { width.div_ceil(8) * height } else { values * size as u128 };
        let pixels = check_length(bytes, raster, needed)?;
        let value =
            |bytes: &[u8]| bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte));
        let bounded = bitmap || white == 255 || white == 65_535;
        if bounded { 0 } else { pixels.chunks_exact(size).map(value).max().unwrap_or(0) }
    };
    if brightest > white {
        refuse!(
            "it holds the value {brightest}, above its header's maximum of {white}; correct the header"
        );
    }
    Ok(Storage::Stretched(white))
}

/// The `needed` bytes of pixels in a binary `raster`. Fails if there are fewer or more: line-end
/// conversion inserts bytes among the pixels, and shifts the rest.
fn check_length<'a>(file: &[u8], raster: &'a [u8], needed: u128) -> io::Result<&'a [u8]> {
    let Some((pixels, extra)) = needed.try_into().ok().and_then(|at| raster.split_at_checked(at))
    else {
        refuse!(
            "the file is cut short: its pixels take {needed} bytes, and it holds {}",
            raster.len()
        );
    };
    let converted = file[..file.len() - raster.len()].ends_with(b"\r") && raster.starts_with(b"\n");
    match extra {
        [] => Ok(pixels),
        b"\n" if !converted => Ok(pixels),
        _ if PnmDecoder::new(extra.trim_ascii_start()).is_ok() => {
            refuse!("{}", several_images("file", "images"))
        }
        _ => refuse!(
            "the file has {} more bytes than its pixels take. It is damaged, probably by line-end \
             conversion (LF to CR LF), which shifts the pixels; get an undamaged copy",
            extra.len()
        ),
    }
}

/// The largest value in a text `raster`. Fails if it has more than the `needed` number of values. A
/// `bitmap` needs no spaces between its digits.
fn check_text(raster: &[u8], needed: u128, bitmap: bool) -> io::Result<u32> {
    let text = String::from_utf8_lossy(raster);
    let words =
        || text.lines().flat_map(|line| line.split('#').next().unwrap_or("").split_whitespace());
    if words().any(|word| word.starts_with('P')) {
        refuse!("{}", several_images("file", "images"));
    }
    let held: usize = words().map(|word| if bitmap { word.len() } else { 1 }).sum();
    if held as u128 > needed {
        refuse!("it holds {held} values, and its header says {needed}; correct the header");
    }
    Ok(words().filter(|_| !bitmap).filter_map(|word| word.parse().ok()).max().unwrap_or(0))
}
