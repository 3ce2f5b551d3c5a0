//! The comparison on a user's data, and Figure S1 on generated files.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use baselines::Mpca;
use datasets::numpy::ArchiveWriter;
use image::codecs::bmp::BmpEncoder;
use mcca_core::Groups;
use ndarray::ArrayD;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{cells, exits, experiments, files, number, rows};

/// Writes groups of uniform random samples, with sizes `counts`, to a NumPy archive, and returns
/// them.
fn write_groups(path: &Path, counts: &[usize], shape: &[usize]) -> Groups<'static> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut stack =
        |count| ArrayD::from_shape_simple_fn([&[count], shape].concat(), || random.random::<f64>());
    let groups =
        Groups::new(counts.iter().enumerate().map(|(g, &count)| (format!("g{g}"), stack(count))))
            .unwrap();
    let mut archive = ArchiveWriter::new(File::create(path).unwrap());
    for (name, samples) in groups.iter() {
        archive.floats(name, &samples).unwrap();
    }
    archive.finish().unwrap();
    groups
}

#[test]
fn held_out_rer_fits_the_first_half_rounded_up() {
    let folder = tempfile::tempdir().unwrap();
    let groups = write_groups(&folder.path().join("x.npz"), &[7, 4, 1], &[6, 5]);
    exits(0, &mut experiments(folder.path(), "compare x.npz --out out"));
    let like = rows(&files(&folder.path().join("out"))["like_for_like.csv"]);
    let row =
        like.iter().find(|row| cells(row, "method centring ranks") == "mpca global 2x2").unwrap();
    let half = [4, 2, 1];
    let model =
        Mpca::new([2, 2]).fit(&groups.select(|g, _| 0..half[g]).unwrap()).unwrap().projection;
    let rer = model.rer(&groups.select(|g, count| half[g]..count).unwrap()).unwrap();
    assert!((number(row, "rer_held_out") - rer).abs() < 1e-9);
}

#[test]
fn any_order_and_size_gets_a_grid_and_finite_figures() {
    for (counts, shape) in [
        (&[9, 9][..], &[4][..]),
        (&[2], &[1, 1]),
        (&[3, 5], &[5, 4, 3, 2]),
        (&[1, 1, 1], &[3, 3]),
        (&[150, 150], &[300]),
    ] {
        let folder = tempfile::tempdir().unwrap();
        write_groups(&folder.path().join("x.npz"), counts, shape);
        exits(0, &mut experiments(folder.path(), "compare x.npz --out out"));
        let written = files(&folder.path().join("out"));
        assert!(
            written.keys().eq([
                "README.md",
                "acceleration.csv",
                "figures/acceleration.svg",
                "figures/group_error.svg",
                "figures/like_for_like.svg",
                "figures/rer_vs_cr.svg",
                "group_error.csv",
                "like_for_like.csv",
                "rer_vs_cr.csv"
            ]
            .into_iter()
            .filter(|name| counts[0] > 1
                || !name.contains("acceleration") && !name.contains("group_error")))
        );
        assert!(written.values().all(|text| !text.contains("NaN")
            && !text.contains("inf")
            && !text.contains("2147483")));
        let points =
            rows(&written["rer_vs_cr.csv"]).iter().filter(|row| row["method"] == "mpca").count();
        assert!((shape[0].min(6)..=12).contains(&points));
    }
}

#[test]
fn data_beyond_memory_is_streamed_and_a_method_beyond_it_is_skipped() {
    let folder = tempfile::tempdir().unwrap();
    write_groups(&folder.path().join("x.npz"), &[2001, 1500], &[6, 5]);
    let run = |out: &str, limit: &str| {
        let errors = exits(
            0,
            experiments(folder.path(), &format!("compare x.npz --out {out}"))
                .env("MCCA_MAX_MEMORY_GB", limit),
        );
        (files(&folder.path().join(out)), errors)
    };
    let [(whole, _), (streamed, quiet), (small, errors)] =
        [run("a", "16"), run("b", "0.0005"), run("c", "0.00005")];
    assert!(
        quiet.is_empty()
            && errors.contains("CCA was skipped")
            && small["README.md"].contains("PCA, global mean was skipped: ")
    );
    let [whole, streamed] = [whole, streamed].map(|files| rows(&files["like_for_like.csv"]));
    assert_eq!(whole.len(), streamed.len());
    for (streamed, held) in streamed.iter().zip(whole) {
        assert!(
            ["rer", "rer_held_out"]
                .iter()
                .all(|name| (number(streamed, name) - number(&held, name)).abs() < 1e-9)
        );
    }
}

#[test]
fn a_dominant_column_is_warned_of_and_the_flags_scale_and_fill() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let values = ArrayD::from_shape_simple_fn(&[60, 4][..], || random.random::<f64>());
    let write_table = |name: &str, unit: f64, gap: Option<usize>| {
        let mut text = String::from("site,mass,a,b,c\n");
        for (n, row) in values.outer_iter().enumerate() {
            let last = if gap == Some(n) { String::new() } else { row[3].to_string() };
            text += &format!("s{},{},{},{},{last}\n", n % 3, unit * row[0], row[1], row[2]);
        }
        std::fs::write(folder.path().join(name), text).unwrap();
    };
    let compare = |code, flags: &str| {
        let words = format!("compare {flags} --group-column site --out out");
        exits(code, &mut experiments(folder.path(), &words))
    };
    let written = |name: &str| files(&folder.path().join("out"))[name].clone();
    write_table("grams.csv", 1000.0, None);
    write_table("kilograms.csv", 1.0, None);
    write_table("gappy.csv", 1000.0, Some(7));

    let warning = compare(0, "grams.csv");
    assert!(warning.contains("\"mass\" holds 99.9%") && warning.contains("--standardise"));
    assert_eq!(warning.lines().count(), 1);
    assert!(written("README.md").contains("\"mass\" holds 99.9%"));

    let standardised_rers = |input: &str| -> Vec<f64> {
        assert_eq!(compare(0, &format!("{input} --standardise")), "");
        rows(&written("rer_vs_cr.csv")).iter().map(|row| number(row, "rer")).collect()
    };
    let in_kilograms = standardised_rers("kilograms.csv");
    for (grams, kilograms) in standardised_rers("grams.csv").into_iter().zip(&in_kilograms) {
        assert!((grams - kilograms).abs() < 1e-8);
    }

    assert!(compare(1, "gappy.csv").contains("--missing fill"));
    assert_eq!(standardised_rers("gappy.csv --missing fill").len(), in_kilograms.len());
    assert!(written("README.md").contains("0.4% of the values that were missing"));
}

#[test]
fn a_name_that_every_system_allows_stays_plain_text() {
    let written = compared_as("=1+1&[a](b).npz");
    assert_eq!(rows(&written["rer_vs_cr.csv"])[0]["dataset"], "'=1+1&[a](b)");
    assert!(written["figures/rer_vs_cr.svg"].contains("=1+1&amp;[a](b)"));
    assert!(written["README.md"].starts_with(r"# Four methods on \=1\+1&amp;\[a\]\(b\)"));
}

/// The files that `compare` writes for an input of this name.
fn compared_as(name: &str) -> BTreeMap<String, String> {
    let folder = tempfile::tempdir().unwrap();
    write_groups(&folder.path().join(name), &[4, 4], &[3, 3]);
    exits(0, experiments(folder.path(), "compare --out out").arg(name));
    files(&folder.path().join("out"))
}

/// Windows forbids these characters in a file's name.
#[cfg(unix)]
#[test]
fn a_users_name_stays_plain_text() {
    let written = compared_as("=1+1<b>&[a](b)|*c*\u{1}.npz");
    assert_eq!(rows(&written["rer_vs_cr.csv"])[0]["dataset"], "'=1+1<b>&[a](b)|*c* ");
    assert!(written["figures/rer_vs_cr.svg"].contains("=1+1&lt;b&gt;&amp;[a](b)|*c*"));
    assert!(
        written["README.md"]
            .starts_with(r"# Four methods on \=1\+1&lt;b&gt;&amp;\[a\]\(b\)\|\*c\*")
    );
    assert!(["<b>", "[a](b)", "\u{1}"].iter().all(|markup| !written["README.md"].contains(markup)));
}

#[test]
fn cropped_ar_files_give_figure_s1() {
    let folder = tempfile::tempdir().unwrap();
    // Few patterns keep the sweep short.
    for (man, shot) in (1..=50u32).flat_map(|man| (1..=26u32).map(move |shot| (man, shot))) {
        let path = folder.path().join(format!("M-{man:03}-{shot:02}.bmp"));
        let pixel = |x: u32, y: u32| {
            image::Rgb([
                (x + man) as u8,
                (y * (1 + shot % 3)) as u8,
                (x * y / 99 * (shot % 2)) as u8,
            ])
        };
        match shot {
            1..=7 | 14..=20 => {
                let mut bytes = Vec::new();
                let face = image::RgbImage::from_fn(120, 165, pixel);
                face.write_with_encoder(BmpEncoder::new(&mut bytes)).unwrap();
                std::fs::write(path, bytes).unwrap();
            }
            _ => std::fs::write(path, "a covered face, which must not be read").unwrap(),
        }
    }
    let errors = exits(0, &mut experiments(folder.path(), "reproduce --only rer --ar ."));
    let written = files(&folder.path().join("results"));
    assert!(
        errors.is_empty() && written["figures/figS1_rer_ar.svg"].contains("AR, 25 groups of 14")
    );
    let first =
        rows(&written["rer_vs_cr.csv"]).into_iter().find(|row| row["dataset"] == "ar").unwrap();
    // 140 samples of 30 x 41 x 3.
    assert_eq!(
        cells(&first, "groups ranks parameters"),
        format!("10 1x1x2 {}", 30 + 41 + 3 * 2 + 140 * 2)
    );
}
