//! Long tables, one table a file, and tables that are not what they are read as.

use ndarray::{ArrayD, Axis, s};

use crate::common::{Folder, assert_close, random};

const CHANNELS: [&str; 3] = ["Fz", "Cz", "C3"];
const TIMES: [&str; 4] = ["-0.5", "0", "2", "10"];
const LONG: &str = "--group-column group --id-column trial --place-columns channel,time";

/// Sixteen samples of channels by times, whose groups take turns. `expected.npz` is their model.
fn study() -> (Folder, ArrayD<f64>) {
    let folder = Folder::new();
    let samples = random(1, &[16, 3, 4]);
    folder.labelled("x", samples.view(), &Vec::from_iter((0..16).map(|n| n % 2)));
    folder.run("fit x.npy --labels x.txt --ranks 2,2 --weights equal --out expected.npz");
    (folder, samples)
}

/// Fits `input` without a warning, and compares the model with that of the array.
#[track_caller]
fn assert_same_model(folder: &Folder, input: &str) -> serde_json::Value {
    let found = folder.json(&format!("fit {input} --ranks 2,2 --weights equal"));
    for array in ["means", "basis_1", "basis_2"] {
        assert_close(&folder.array("model.npz", array), &folder.array("expected.npz", array), 1e-9);
    }
    found
}

/// A long table of those `trials` of the `samples`, with these `channels` first and the times backwards.
fn long(
    samples: &ArrayD<f64>,
    trials: impl Iterator<Item = usize> + Clone,
    channels: [usize; 3],
) -> String {
    let mut text = String::from("time,group,patient,trial,channel,value\n");
    for (t, c) in (0..4).rev().flat_map(|t| channels.map(|c| (t, c))) {
        for n in trials.clone() {
            let labels = format!("{},{},p{},{}", TIMES[t], n % 2, n / 2 % 4, n / 2);
            text += &format!("{labels},{},{}\n", CHANNELS[c], samples[[n, c, t]]);
        }
    }
    text
}

/// Sample `n` as a table with these `channels`, whose header begins with `corner`.
fn matrix(samples: &ArrayD<f64>, n: usize, corner: &str, channels: [usize; 3]) -> String {
    let row = |c: usize| {
        let cells = Vec::from_iter(samples.slice(s![n, c, ..]).iter().map(f64::to_string));
        format!("{},{}\n", CHANNELS[c], cells.join(","))
    };
    format!("{corner},{}\n{}", TIMES.join(","), channels.map(row).concat())
}

#[test]
fn a_long_table_gives_the_model_of_its_array_whole_in_parts_or_in_shards() {
    let (folder, samples) = study();
    let flags = format!("{LONG} --subject-column patient");
    folder.put("long.csv", long(&samples, 0..16, [0, 1, 2]));
    let found = assert_same_model(&folder, &format!("long.csv {flags}"));
    assert_eq!(found["axes"][0]["places"], serde_json::json!(CHANNELS));
    assert_eq!((&found["axes"][1]["name"], &found["subjects"]), (&"time".into(), &4.into()));

    folder.put("a.csv", long(&samples, 0..6, [0, 1, 2]));
    folder.put("b.csv", long(&samples, 6..16, [2, 0, 1]).replace(',', ";").replace('.', ","));
    assert_same_model(&folder, &format!("a.csv b.csv {flags}"));
    folder.run(&format!("stats a.csv {flags} --out a.npz"));
    assert_same_model(
        &folder,
        &format!("a.npz b.csv {}", flags.replace("channel,time", "time,channel")),
    );

    folder.run(&format!("transform model.npz b.csv {flags} --out scores.csv"));
    assert!(String::from_utf8(folder.bytes("scores.csv")).unwrap().contains("\n0,3,"));
    folder.put("0.csv", long(&samples, (0..16).step_by(2), [0, 1, 2]));
    folder.put("1.csv", long(&samples, (1..16).step_by(2), [1, 2, 0]));
    let by_file = flags.replace("--group-column", "--each-file group --drop-columns");
    assert_eq!(assert_same_model(&folder, &format!("0.csv 1.csv {by_file}"))["subjects"], 4);
}

#[test]
fn an_absent_row_is_a_gap_and_a_repeated_one_an_error() {
    let (folder, samples) = study();
    let flags = format!("{LONG} --drop-columns patient");
    let text = long(&samples, 0..16, [0, 1, 2]);
    let third_line = text.lines().nth(2).unwrap();
    folder.put("twice.csv", format!("{text}{third_line}\n"));
    folder.refuses(1, &format!("fit twice.csv {flags} --ranks 2,2"), "lines 3 and 194");

    folder.put("holed.csv", text.replace(&format!("{third_line}\n"), ""));
    let fit = format!("fit holed.csv {flags} --ranks 2,2 --weights equal");
    folder.refuses(1, &fit, "(channel Fz, time 10) of the sample \"0\"");
    assert_eq!(folder.json(&format!("{fit} --missing fill"))["missing_share"], 1.0 / 192.0);
    folder.refuses(2, &format!("fill model.npz holed.csv {flags} --out filled.csv"), ".npz");

    // A place without any row is a gap too, where the model can fill it.
    let lines = text.lines().filter(|line| !line.contains("Cz"));
    folder.put("fewer.csv", Vec::from_iter(lines).join("\n"));
    assert!(
        folder
            .run(&format!("transform model.npz fewer.csv {flags} --out c.npz"))
            .contains("16 cores")
    );
}

#[test]
fn several_columns_of_values_are_the_last_mode_and_memory_is_counted() {
    let folder = Folder::new();
    let values = random(1, &[6, 5, 2]);
    let row = |at: usize| {
        let (n, t) = (at / 5, at % 5);
        format!("s{n},{t},{},{}\n", values[[n, t, 0]], values[[n, t, 1]])
    };
    folder.put("t.csv", format!("id,t,x,y\n{}", String::from_iter((0..30).map(row))));
    let found = folder.json("fit t.csv --id-column id --place-columns t --method mpca --ranks 2,2");
    assert_eq!(found["axes"][1]["places"], serde_json::json!(["x", "y"]));
    let mean = values.mean_axis(Axis(0)).unwrap().insert_axis(Axis(0));
    assert_close(&folder.array("model.npz", "means"), &mean, 1e-12);

    let sparse = String::from_iter((0..9000).map(|n| format!("s{n},{n},0.5\n")));
    folder.put("t.csv", format!("id,t,x\n{sparse}"));
    let mut ranks = folder.command("ranks t.csv --id-column id --place-columns t");
    let done = ranks.env("MCCA_MAX_MEMORY_GB", "0.1").output().unwrap();
    let errors = String::from_utf8(done.stderr).unwrap();
    assert!(done.status.code() == Some(1) && errors.contains("holding the long table"), "{errors}");
}

#[test]
fn one_matrix_a_file_gives_the_model_of_its_array_with_or_without_names() {
    let (folder, samples) = study();
    type Writer = fn(String) -> String;
    let no_header: Writer = |text| text.split_once('\n').unwrap().1.into();
    let no_names: Writer =
        |text| String::from_iter(text.lines().skip(1).map(|line| format!("{}\n", &line[3..])));
    let numbered: Writer = |text| text.replace("Fz", "1.5").replace("Cz", "3").replace("C3", "7");
    for group in ["0", "1"] {
        std::fs::create_dir_all(folder.path(&format!("files/{group}"))).unwrap();
    }
    for (corner, change) in [
        ("", numbered),
        ("0", numbered),
        ("NA", numbered),
        ("em", numbered),
        ("", no_header),
        ("", no_names),
    ] {
        for n in 0..16 {
            folder.put(
                &format!("files/{}/s{n}.csv", n % 2),
                change(matrix(&samples, n, corner, [0, 1, 2])),
            );
        }
        assert_same_model(&folder, "files --each-file sample");
    }
    folder.refuses(1, "fit files --ranks 2,2", "--each-file");

    for n in 0..16 {
        let channels = if n % 3 == 0 { [0, 1, 2] } else { [2, 0, 1] };
        folder.put(&format!("s{n}.csv"), matrix(&samples, n, "channel", channels));
    }
    let files = Vec::from_iter((0..16).map(|n| format!("s{n}.csv"))).join(" ");
    let found = assert_same_model(&folder, &format!("{files} --each-file sample --labels x.txt"));
    assert_eq!(found["axes"][0]["name"], "channel");
    folder.run(
        "transform model.npz s1.csv s2.csv --each-file sample --centring pooled --out scores.csv",
    );
    assert!(String::from_utf8(folder.bytes("scores.csv")).unwrap().contains("\nall,s2.csv,"));
    let (_, warnings) = folder.warned("fit s0.csv s3.csv s6.csv --method pca --ranks 1");
    assert!(warnings.contains("--each-file sample"), "{warnings}");
}

#[test]
fn a_file_may_be_its_groups_covariance_with_the_variables_in_any_order() {
    let folder = Folder::new();
    folder.put("a.csv", ",x,y,z\nx,4,1,0\ny,1,3,1\nz,0,1,2\n");
    folder.put("b.csv", "z,x,y\n2,0,1\n0,4,1\n1,1,3\n");
    let found = folder.json("fit a.csv b.csv --each-file group --covariances --ranks 2");
    assert_eq!(found["group_names"], serde_json::json!(["a", "b"]));
    let latent = folder.array("model.npz", "latent_1");
    assert_close(&latent.select(Axis(0), &[0]), &latent.select(Axis(0), &[1]), 1e-12);
    assert!((latent[[0, 0, 0]] - 3.0 - 3f64.sqrt()).abs() < 1e-9);
}

/// The cells of 30 random rows of four columns, each row joined by `delimiter` after what `start` gives.
fn rows(delimiter: &str, start: impl Fn(usize) -> String) -> String {
    let values = random(2, &[30, 4]);
    let row = |(n, row): (usize, ndarray::ArrayViewD<f64>)| {
        let cells = Vec::from_iter(row.iter().map(|x| format!("{x:.4}")));
        format!("{}{}\n", start(n), cells.join(delimiter))
    };
    values.outer_iter().enumerate().map(row).collect()
}

#[test]
fn spaces_may_set_the_cells_apart() {
    let folder = Folder::new();
    let fit = |text: String, flags: &str| {
        folder.put("t.txt", text);
        let found = folder.json(&format!("fit t.txt --method pca --ranks 2 {flags}"));
        (found["column_names"].clone(), format!("{:.12}", found["rer"].as_f64().unwrap()))
    };
    let expected = fit(format!("a,b,c,d\n{}", rows(",", |_| String::new())), "");
    assert_eq!(fit(format!("# a b c d\n{}", rows("   ", |_| "  ".into())), ""), expected);
    let of_r = format!(
        "\"site\" a b c d\r\n{}",
        rows(" ", |n| format!("\"{n}\" \"Bay {}, north\" ", n % 2))
    );
    assert_eq!(fit(of_r.clone(), "--group-column site"), expected);
    assert_eq!(fit(of_r.replace('.', ","), "--group-column site"), expected);
}

#[test]
fn a_table_that_is_something_else_gets_a_message() {
    let (folder, samples) = study();
    let (warned, refused) = (0, 1);
    let counted = format!("specimen,a,b,c,d\n{}", rows(",", |n| format!("{},", n % 10)));
    let two_headers =
        format!("channel,C3,C3,C4,C4\nhz,0.2,0.4,0.2,0.4\n{}", rows(",", |n| format!("{n},")));
    let spectra =
        |corner| format!("{corner},400,410,420,430\n{}", rows(",", |n| format!("{n}.5,")));
    for (text, flags, code, words) in [
        (long(&samples, 0..16, [0, 1, 2]), "", warned, "--place-columns"),
        (counted, "", warned, "\"specimen\" goes through the same cells"),
        (two_headers.clone(), "", refused, "second row of headers"),
        (two_headers, "--drop-columns channel", warned, "second row of headers"),
        (spectra(""), "", refused, "--each-file sample"),
        ("mass\n11,5\n2,2\n22,7\n".into(), "", refused, "decimal comma"),
        ("g,mass\na,11,5\na,2,2\nb,3,7\n".into(), "--group-column g", refused, "decimal comma"),
        (spectra("NA"), "--missing fill", warned, ""),
    ] {
        folder.put("t.csv", text);
        let (_, told) = folder.exits(code, &format!("fit t.csv --method pca --ranks 1 {flags}"));
        assert!(told.contains(words), "{words}: {told}");
    }
    assert_eq!(folder.json("inspect model.npz")["samples"], 30);
}

#[test]
fn land_words_and_other_numbers_are_kept_apart() {
    let folder = Folder::new();
    folder.put("sea.csv", format!("land,shore,a,b,c,d\n{}", rows(",", |_| "NA,,".into())));
    assert_eq!(
        folder.json("fit sea.csv --method mpca --shape 2,3 --ranks 1,1")["always_missing"],
        2
    );

    let text =
        format!("note;cold;a;b;c;d\n{}", rows(";", |_| "fine;-1.5;".into())).replace('.', ",");
    folder.put("t.csv", text);
    let fit = "fit t.csv --method pca --ranks 1 --missing fill --columns a,b,note";
    folder.refuses(1, fit, "--drop-columns note");
    folder.run(&format!("{fit} --drop-columns note"));
    folder.run("fill model.npz t.csv --columns a,b --out filled.csv");
    assert!(String::from_utf8(folder.bytes("filled.csv")).unwrap().contains("\nfine,-1.5,"));

    folder.put(
        "t.csv",
        format!("large,a,b,c,d\n{}", rows(",", |n| format!("{},", n * n % 31 * 100))),
    );
    assert!(folder.warned("ranks t.csv --method pca").1.contains("large"));
}

#[test]
fn flags_say_where_a_matrix_begins_and_the_summary_tells_it() {
    let (folder, samples) = study();
    for n in 0..16 {
        let text = matrix(&samples, n, "9", [0, 1, 2])
            .replace("-0.5", "7")
            .replace("Fz", "5")
            .replace("Cz", "1")
            .replace("C3", "3");
        folder.put(&format!("s{n}.csv"), format!("1,2,3,4,{n}\n{text}"));
    }
    let files = Vec::from_iter((0..16).map(|n| format!("s{n}.csv"))).join(" ");
    let input = format!("{files} --each-file sample --labels x.txt --skip-rows 1");
    folder.refuses(1, &format!("fit {input} --ranks 2,2"), "--header");
    folder.refuses(1, &format!("fit {input} --ranks 2,2 --header yes"), "--row-names");
    let input = format!("{input} --header yes --row-names yes");
    assert_same_model(&folder, &input);
    let summary = folder.run(&format!("fit {input} --ranks 2,2 --weights equal"));
    assert!(
        summary.contains("3 rows and 4 columns of values, a header, and a column of row names")
    );
    folder.refuses(2, "fit x.npy --skip-rows 1 --ranks 2,2", "--skip-rows");
}

#[test]
fn places_keep_their_names_and_one_that_a_file_lacks_is_a_gap() {
    let (folder, samples) = study();
    let flags = format!("{LONG} --drop-columns patient --ranks 2,2 --weights equal");
    let without = |text: String, time: &str| {
        String::from_iter(text.split_inclusive('\n').filter(|line| !line.starts_with(time)))
    };
    folder.put("a.csv", without(long(&samples, 0..8, [0, 1, 2]), "0,"));
    folder.put("b.csv", without(long(&samples, 8..16, [0, 1, 2]), "2,"));
    let (found, _) = folder.warned(&format!("fit a.csv b.csv {flags} --missing fill"));
    assert_eq!(
        (&found["axes"][1]["places"], &found["missing_share"]),
        (&serde_json::json!([-0.5, 0.0, 2.0, 10.0]), &0.25.into())
    );
    folder.refuses(1, &format!("fit a.csv b.csv {flags}"), "--missing fill");
    folder.put("names.txt", "C3\nCz\nFz\n");
    folder.refuses(
        2,
        &format!("fit a.csv {flags} --axis channel=names.txt --axis time"),
        "another position",
    );
}

#[test]
fn comments_land_triangles_and_numbered_covariances_are_read_or_named() {
    let folder = Folder::new();
    let comment =
        |n: usize| if n.is_multiple_of(20) { "# 99 9 99 9\n".into() } else { String::new() };
    folder.put("t.txt", format!("# a b c d\n{}", rows(" ", comment)));
    assert_eq!(folder.json("fit t.txt --method pca --ranks 2")["samples"], 30);
    folder.put("sea.csv", format!("land,a,b,c,d\n{}", rows(",", |_| "NaN,".into())));
    let (sea, _) = folder.warned("fit sea.csv --method pca --ranks 1 --columns a,land,b");
    assert_eq!(sea["always_missing"], 1);
    folder.exits(0, "transform model.npz sea.csv --out cores.npz");

    let fit = "fit c.csv --each-file group --covariances --ranks 2";
    folder.put("c.csv", "7,3,5\n4,1,0\n1,3,1\n0,1,2\n");
    assert_eq!(folder.json(fit)["column_names"], serde_json::json!(["7", "3", "5"]));
    for (text, cause) in [
        ("x,y,z\n4\n1,3\n0,1,2\n", "triangle"),
        (",x,y,z\nx,4,1,1\ny,,3,1\nz,,,2\n", "triangle"),
        (",x,y,z\nx,4,NA,0\ny,NA,NA,NA\nz,0,NA,2\n", "variable \"y\""),
    ] {
        folder.put("c.csv", text);
        folder.refuses(1, fit, cause);
    }
}

#[test]
fn a_slip_in_one_place_and_a_gap_in_one_listed_matrix_are_named() {
    let (folder, samples) = study();
    folder.put("long.csv", long(&samples, 0..16, [0, 1, 2]).replacen("Fz", "FZ", 1));
    let slip = "only one row has \"FZ\" in the column \"channel\"";
    folder.refuses(1, &format!("fit long.csv {LONG} --ranks 2,2"), slip);

    let mut holed = samples.clone();
    holed[[1, 1, 1]] = f64::NAN;
    (0..3).for_each(|n| folder.put(&format!("{n}.csv"), matrix(&holed, n, "", [0, 1, 2])));
    let (_, error) = folder.exits(1, "fit 0.csv 1.csv 2.csv --each-file sample --ranks 1,1");
    assert!(error.starts_with("error: 1.csv:"), "{error}");
}
