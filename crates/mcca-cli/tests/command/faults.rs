//! Small made-up inputs, each of a kind that invites a wrong answer, and the right answer for each.

use crate::common::{Folder, assert_close};
use ndarray::{ArrayD, Axis, concatenate};
use serde_json::json;

const FIT_TABLE: &str =
    "fit columns_in_order.csv --group-column g --method pca --ranks 2 --out t.npz";

/// The cores of groups 1, 2 and 3, one above the other.
fn cores(folder: &Folder, file: &str) -> ArrayD<f64> {
    let groups = ["1", "2", "3"].map(|group| folder.array(file, group));
    concatenate(Axis(0), &groups.each_ref().map(|group| group.view())).unwrap()
}

#[test]
fn variance_is_measured_about_the_mean_in_use() {
    let folder = Folder::of_faults();
    for method in ["pca", "mpca"] {
        let fit =
            folder.json(&format!("fit distant_group_means.npz --method {method} --variance 0.95"));
        assert!(fit["ranks"] == json!([4]) && fit["explained_variance"].as_f64().unwrap() > 0.95);
    }
    let fit = folder.json("fit large_offset.npz --method pca --ranks 1");
    assert!((fit["explained_variance"].as_f64().unwrap() - 0.16556).abs() < 5e-6);
}

#[test]
fn columns_are_matched_by_name_in_transform_merged_inputs_and_shards() {
    let folder = Folder::of_faults();
    folder.run(FIT_TABLE);
    for name in ["columns_in_order", "columns_reordered"] {
        folder.run(&format!("transform t.npz {name}.csv --group-column g --out {name}.npz"));
        folder.run(&format!("stats {name}.csv --group-column g --out {name}.stats.npz"));
    }
    assert_eq!(cores(&folder, "columns_reordered.npz"), cores(&folder, "columns_in_order.npz"));
    for inputs in [
        "columns_in_order.csv columns_reordered.csv --group-column g",
        "columns_in_order.stats.npz columns_reordered.stats.npz",
        "columns_in_order.stats.npz columns_reordered.csv --group-column g",
        "columns_in_order.csv columns_reordered.stats.npz --group-column g",
    ] {
        let fit = folder.json(&format!("fit {inputs} --method pca --ranks 2"));
        assert_eq!(fit["column_names"], json!(["a", "b", "c", "d"]));
        assert_close(
            &folder.array("model.npz", "basis_1"),
            &folder.array("t.npz", "basis_1"),
            1e-12,
        );
    }
    folder.put("other.csv", "b,a,c,e,g\n1,2,3,4,1\n5,4,3,2,1\n");
    folder.refuses(1, "transform t.npz other.csv --group-column g --out out.npz", "[\"d\"]");
    folder.run("stats other.csv --group-column g --out other.npz");
    folder.refuses(
        1,
        "fit columns_in_order.stats.npz other.npz --ranks 2",
        "other.npz: it lacks [\"d\"] among the columns",
    );
}

#[test]
fn a_renamed_column_goes_by_position_with_a_warning() {
    let folder = Folder::of_faults();
    folder.run(FIT_TABLE);
    let table = include_str!("../fixtures/faults/columns_in_order.csv");
    folder.put("renamed.csv", table.replacen("a,b,c,d", "a,b,c,depth", 1));
    for name in ["columns_in_order", "renamed"] {
        folder.exits(0, &format!("transform t.npz {name}.csv --group-column g --out {name}.npz"));
        folder.run(&format!("stats {name}.csv --group-column g --out {name}.stats.npz"));
    }
    assert_eq!(cores(&folder, "renamed.npz"), cores(&folder, "columns_in_order.npz"));
    for inputs in [
        "columns_in_order.csv renamed.csv --group-column g",
        "columns_in_order.stats.npz renamed.stats.npz",
    ] {
        let (_, warnings) = folder.warned(&format!("fit {inputs} --method pca --ranks 2"));
        assert!(warnings.contains("renamed.") && warnings.contains("by position"), "{inputs}");
    }
}

#[test]
fn a_start_at_a_poor_optimum_is_replaced_except_under_the_published_update() {
    let folder = Folder::of_faults();
    for flags in ["", "--update accelerated", "--tol 0"] {
        let (fit, warnings) =
            folder.warned(&format!("fit poor_local_optimum.npz --ranks 1 {flags}"));
        assert!((fit["covariance_error"].as_f64().unwrap() - 0.11516).abs() < 5e-6);
        assert!(warnings.contains("replaced by the pooled start"), "{flags}");
    }
    let (published, _) = folder.warned("fit poor_local_optimum.npz --ranks 1 --update published");
    assert!(published["covariance_error"].as_f64().unwrap() > 0.999);
}

#[test]
fn graded_columns_are_resolved_or_called_padding() {
    let folder = Folder::of_faults();
    for (method, resolves) in [("pca", true), ("mpca", true), ("mcca", false), ("cca", false)] {
        let warnings =
            folder.warned(&format!("fit graded_columns.npz --ranks 3 --method {method}")).1;
        let basis = folder.array("model.npz", "basis_1");
        let found = [0, 9, 8].iter().enumerate().all(|(r, &axis)| basis[[axis, r]] > 0.95);
        if resolves {
            assert!(found && !warnings.contains("padding"), "{method}");
        } else {
            assert!(warnings.contains("padding"), "{method}");
        }
    }
}

#[test]
fn pooled_cores_of_old_and_new_samples_are_comparable_and_come_back() {
    let folder = Folder::of_faults();
    folder.warned("fit training_samples.npz --ranks 3,3");
    let (_, warnings) =
        folder.exits(0, "transform model.npz later_samples.npy --group new --out new.npz");
    assert!(warnings.contains("--centring pooled"));
    folder.run("transform model.npz training_samples.npz --centring pooled --out old.npz");
    folder.run("transform model.npz later_samples.npy --centring pooled --out new.npz");
    let known = [0, 1, 2, 3].map(|g| folder.array("old.npz", &format!("g{g}")));
    let new_cores = folder.array("new.npz", "all");
    for (core, label) in new_cores.outer_iter().zip(folder.npy("later_labels.npy")) {
        let distance = |g: usize| {
            known[g].outer_iter().map(|old| (&old - &core).pow2().sum()).fold(f64::MAX, f64::min)
        };
        let nearest = (0..4).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        assert_eq!(nearest, Some(label as usize));
    }

    folder.warned("fit training_samples.npz --ranks 8,7");
    for centring in ["model", "pooled"] {
        folder.run(&format!(
            "transform model.npz training_samples.npz --centring {centring} --out cores.npz"
        ));
        folder.run("reconstruct model.npz cores.npz --out back.npz");
        assert_close(
            &folder.array("back.npz", "g2"),
            &folder.array("training_samples.npz", "g2"),
            1e-12,
        );
    }
}

#[test]
fn a_column_that_is_the_whole_result_or_an_identifier_is_named() {
    let folder = Folder::of_faults();
    let warnings = folder.warned("fit mixed_units.csv --group-column site --ranks 2").1;
    assert!(warnings.contains("\"pressure_pa\"") && warnings.contains("--standardise"));
    folder.run("fit mixed_units.csv --group-column site --ranks 2 --standardize");
    let (_, warnings) = folder.warned("fit spectra_with_ids.csv --group-column class --ranks 2");
    assert!(warnings.contains("--drop-columns sample_id"));
}

#[test]
fn no_row_is_lost_in_silence() {
    let folder = Folder::of_faults();
    for (words, cause) in [
        ("headerless.csv --group-column 1", "looks like data"),
        ("open_quote.csv --group-column label", "line 5"),
        ("late_header.csv --group-column label", "line 2 looks like a sample"),
        ("two_totals.csv --group-column label", "\"Total\" looks like a summary"),
    ] {
        folder.refuses(1, &format!("stats {words} --out s.npz"), cause);
    }
}

#[test]
fn unusual_images_give_their_own_pixels_or_a_cure() {
    let folder = Folder::of_faults();
    // JPEG decoders may round a few levels apart.
    for (name, levels) in [
        ("jpeg_scans", 3.0),
        ("jpeg_jfif_adobe", 3.0),
        ("jpeg_long_orientation", 3.0),
        ("tiff_premultiplied", 0.01),
    ] {
        folder.exits(0, &format!("stats {name} --out s.npz"));
        let pixels = folder.array("s.npz", "means").index_axis_move(Axis(0), 0);
        assert_close(&pixels, &folder.npy(&format!("{name}.want.npy")), levels / 255.0);
    }
    for (name, cause) in [
        ("tiff_fill_order", "FillOrder 2) is not read; convert it to PNG"),
        ("tiff_planar_tiles", "overhang it is not read; convert it to PNG"),
        ("tiff_grey_alpha", "grey with transparency is not read; convert it to PNG"),
        ("tiff_preview_first", "a preview in front of its picture"),
        ("rgbn", "bands of data"),
        ("signed", "signed or floating-point values is not read; read it in Python"),
        ("tiff_imagej_stack", "several pages or slices"),
        ("pgm_over_maxval", "above its header's maximum of 15"),
        ("pgm_two_images", "several images"),
    ] {
        folder.refuses(1, &format!("stats {name} --out s.npz"), cause);
    }
}

#[test]
fn ordinary_layouts_are_read() {
    let folder = Folder::of_faults();
    folder.run(FIT_TABLE);
    for flags in ["", "--group new"] {
        let report = folder.run(&format!("transform t.npz unlabelled.csv {flags} --out c.npz"));
        assert!(report.starts_with("wrote 60 cores"));
    }
    folder.npz("labels.npz", &[("y", folder.npy("labels_alone.npy"))]);
    for (words, samples, groups, warning) in [
        ("samples_alone.npy --method mpca", 60, 1, ""),
        ("samples_alone.npy", 60, 1, "one group"),
        ("samples_and_labels.npz", 60, 3, ""),
        ("samples_alone.npy --labels labels.npz", 60, 3, ""),
        (
            "six_samples.npy --labels pandas_series_of_labels.csv --method mpca",
            6,
            2,
            "[\"0\"] is read as a header",
        ),
        ("python2.npy --group g", 6, 1, ""),
        ("yale --group all", 9, 1, ""),
    ] {
        let (fit, warnings) = folder.warned(&format!("fit {words} --ranks 2,2"));
        assert!(fit["samples"] == samples && fit["groups"] == groups, "{words}");
        assert!(
            warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
            "{words}: {warnings}"
        );
    }
    folder.exits(0, "stats emnist --out s.npz");
    folder.warned("fit faces --ranks 3,3");
    for probe in ["one_face.png", "one_face.npy"] {
        folder.run(&format!("transform model.npz {probe} --centring pooled --out c.npz"));
        assert_eq!(folder.array("c.npz", "all").shape(), [1, 3, 3]);
    }
}

#[test]
fn other_layouts_get_their_cure() {
    let folder = Folder::of_faults();
    for (words, cure) in [
        ("samples_last.npy --labels labels_alone.npy", "numpy.moveaxis(x, 2, 0)"),
        ("spectral_cube.npy --labels label_map.npy", "x.reshape(-1, 30) and y.ravel()"),
        ("matlab.mat", "scipy.io.loadmat"),
        ("spectrum_files", "6 .csv files"),
    ] {
        folder.refuses(1, &format!("fit {words} --ranks 2"), cure);
    }
}
