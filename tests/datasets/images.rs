//! Image folders as people have them.

use datasets::{Colour, Options};
use image::codecs::{bmp::BmpEncoder, png::PngEncoder};
use image::{
    DynamicImage, ExtendedColorType, GrayImage, ImageEncoder, ImageFormat, Rgb, RgbImage, Rgba,
    RgbaImage,
};

use super::common::*;

const PIXELS: [u8; 6] = [0, 10, 13, 10, 200, 255];

fn grey() -> DynamicImage {
    GrayImage::from_raw(3, 2, PIXELS.into()).unwrap().into()
}

fn png(image: impl Into<DynamicImage>) -> Vec<u8> {
    encoded(image, ImageFormat::Png)
}

/// Reads a folder in which group `a` has the grey picture and one more file.
fn with(name: &str, bytes: &[u8], options: &Options) -> Result<(Content, String), String> {
    let folder = Folder::new();
    folder.put("a/0.png", png(grey()));
    folder.put(&format!("a/{name}"), bytes);
    read(folder.path(), options)
}

#[test]
fn every_way_to_store_a_grey_picture_reads_the_same() {
    let mut palette = Vec::new();
    let shades = PIXELS.map(|x| [x; 3]);
    BmpEncoder::new(&mut palette)
        .encode_with_palette(&[0, 1, 2, 3, 4, 5], 3, 2, ExtendedColorType::L8, Some(&shades))
        .unwrap();
    // Orientation 6 says that the picture is shown a quarter turn clockwise.
    let mut turned = Vec::new();
    let mut encoder = PngEncoder::new(&mut turned);
    encoder
        .set_exif_metadata(
            b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0".into(),
        )
        .unwrap();
    grey().rotate270().write_with_encoder(encoder).unwrap();

    let expected =
        vec![("a".into(), vec![2, 2, 3], PIXELS.map(|x| f64::from(x) / 255.0).repeat(2))];
    for (name, bytes) in [
        ("1.PNG", png(grey())),
        ("ü 顔.png", png(grey().into_luma16())),
        ("rgb.png", png(grey().into_rgb8())),
        ("alpha.png", png(grey().into_rgba16())),
        ("palette.bmp", palette),
        ("turned.png", turned),
        ("misnamed.jpg", png(grey())),
        ("1.TIF", encoded(grey(), ImageFormat::Tiff)),
        ("1.pgm", pgm(3, 2, &PIXELS)),
        ("text.pgm", b"P2\r\n# note\r\n3 2\r\n255\r\n0 10 13\r\n10 200 255\r\n".into()),
    ] {
        assert_eq!(
            with(name, &bytes, &Options::default()),
            Ok((expected.clone(), String::new())),
            "{name}"
        );
    }
}

#[test]
fn strays_are_skipped_and_the_order_is_natural() {
    let folder = Folder::new();
    for (name, shade) in [("s10/1.pgm", 3), ("s2/10.pgm", 2), ("s2/9.pgm", 1), ("Ünal/1.pgm", 4)] {
        folder.put(name, pgm(1, 1, &[shade]));
    }
    for stray in [
        ".DS_Store",
        "README",
        "s2/._9.pgm",
        "s2/Thumbs.db",
        "s2/readme.txt",
        "__MACOSX/s2/9.pgm",
        ".git/a.png",
    ] {
        folder.put(stray, "junk");
    }
    let (content, warnings) = read(folder.path(), &Options::default()).unwrap();
    assert!(content.iter().map(|group| &group.0).eq(["s2", "s10", "Ünal"]) && warnings.is_empty());
    assert!(content.iter().flat_map(|group| &group.2).map(|x| x * 255.0).eq([1., 2., 3., 4.]));
    folder.put("s2/more/1.pgm", "junk");
    assert!(read(folder.path(), &Options::default()).unwrap().1.contains("more"));
}

#[test]
fn grey_among_colour_and_transparency_are_announced() {
    let red = png(RgbImage::from_pixel(3, 2, Rgb([255, 0, 0])));
    let (content, warnings) = with("red.png", &red, &Options::default()).unwrap();
    assert!(content[0].1 == [2, 2, 3, 3] && warnings.contains("0.png"));
    assert_eq!(content[0].2[15..21], [1., 1., 1., 1., 0., 0.]);
    let as_grey = options(|o| o.colour = Some(Colour::Grey));
    let (content, _) = with("red.png", &red, &as_grey).unwrap();
    assert_eq!(content[0].1, [2, 2, 3]);

    let clear = png(RgbaImage::from_pixel(3, 2, Rgba([0, 0, 0, 51])));
    let (content, warnings) = with("clear.png", &clear, &Options::default()).unwrap();
    assert!(content[0].2[6..] == [0.8; 6] && warnings.contains("clear.png"));
}

#[test]
fn an_odd_size_is_named_until_it_is_resized() {
    let large = pgm(6, 4, &[51; 24]);
    assert_refused(
        with("odd.pgm", &large, &Options::default()),
        &["odd.pgm", "6x4", "`resize` to 3x2"],
    );
    let resized = options(|o| o.resize = Some((3, 2)));
    let (content, _) = with("odd.pgm", &large, &resized).unwrap();
    assert_eq!(content[0].2[6..], [0.2; 6]);
}

#[test]
fn damage_that_decoders_let_through_is_refused() {
    let converted =
        |bytes: Vec<u8>| bytes.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..]);
    let jpeg = encoded(grey(), ImageFormat::Jpeg);
    assert!(with("whole.jpeg", &jpeg, &Options::default()).is_ok());
    for (name, bytes, cause) in [
        ("x.pgm", converted(pgm(3, 2, &PIXELS)), "line-end"),
        ("x.pgm", converted(pgm(3, 2, &[7; 6])), "line-end"),
        ("x.pgm", pgm(3, 2, &PIXELS[..5]), "cut short"),
        ("x.pgm", pgm(60_000, 60_000, &PIXELS), "cut short"),
        ("x.pgm", b"P2 60000 60000 255 1".into(), "cannot hold"),
        ("x.jpg", jpeg[..jpeg.len() - 4].into(), "cut short"),
        ("x.png", Vec::new(), "not a PNG"),
        ("x.webp", Vec::new(), "convert"),
    ] {
        assert_refused(with(name, &bytes, &Options::default()), &[name, cause]);
    }
}

#[test]
fn a_pgm_of_any_maximum_gives_its_exact_shares() {
    for (bytes, white) in [
        ([b"P5 3 1 7\n".as_slice(), &[0, 3, 7]].concat(), 7.0),
        ([b"P5 3 1 1000\n".as_slice(), &[0, 0, 0, 3, 0, 7]].concat(), 1000.0),
        (b"P2 3 1 100\n0 3 7\n".into(), 100.0),
    ] {
        let content = read(&Folder::new().put("x.pgm", bytes), &Options::default()).unwrap().0;
        assert_eq!(content[0].2, [0.0, 3.0 / white, 7.0 / white]);
    }
    for (text, cause) in [
        ("P2 2 1 9\n1 10", "maximum"),
        ("P2 2 1 9\n1 2 3", "3 values"),
        ("P2 1 1 9\n1\nP2 1 1 9\n1", "several"),
    ] {
        assert_refused(with("x.pgm", text.as_bytes(), &Options::default()), &["x.pgm", cause]);
    }
}

#[test]
fn grey_is_made_with_the_weights_of_rec_709() {
    let primaries =
        RgbImage::from_fn(3, 1, |x, _| Rgb([0, 1, 2].map(|c| if c == x { 255 } else { 0 })));
    let folder = Folder::new();
    let path = folder.put("x.png", png(primaries));
    let (content, _) = read(&path, &options(|o| o.colour = Some(Colour::Grey))).unwrap();
    for (x, weight) in content[0].2.iter().zip([0.2126, 0.7152, 0.0722]) {
        assert!((x - weight).abs() < 1e-4);
    }
}

#[test]
fn a_gif_is_read_unless_it_moves() {
    let gif = |frames| {
        let mut bytes = Vec::new();
        let frame = || image::Frame::new(grey().into_rgba8());
        image::codecs::gif::GifEncoder::new(&mut bytes)
            .encode_frames((0..frames).map(|_| frame()))
            .unwrap();
        bytes
    };
    let (content, warnings) = with("still", &gif(1), &Options::default()).unwrap();
    assert!(content[0].2[..6] == content[0].2[6..] && warnings.is_empty());
    assert_refused(with("x.gif", &gif(2), &Options::default()), &["x.gif", "several frames"]);
}
