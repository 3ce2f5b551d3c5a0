//! Tables as people have them. Each oddity gets a message, and the message's cure works.

use crate::common::*;

const FIT: &str = "fit t.csv --method pca --ranks 2";

/// Writes `t.csv` with this `top`, and 20 rows of what `row` makes of their number and three values.
fn table(top: &str, row: impl Fn(usize, String) -> String) -> Folder {
    let folder = Folder::new();
    let values = random(1, &[20, 3]);
    let cells = |n: usize| format!("{},{},{}", values[[n, 0]], values[[n, 1]], values[[n, 2]]);
    let rows = String::from_iter((0..20).map(|n| row(n, cells(n)) + "\n"));
    folder.put("t.csv", format!("{top}\n{rows}"));
    folder
}

#[test]
fn columns_chooses_the_values_and_the_summary_names_them() {
    let folder = table("year,a,b,c", |n, cells| format!("{},{cells}", 2000 + n));
    assert!(folder.run(&format!("{FIT} --columns C,a")).contains("columns             c, a\n"));
    folder.run("transform model.npz t.csv --columns a,c --out scores.csv");
    folder.refuses(2, &format!("{FIT} --columns a,d"), "no column \"d\"");
    folder.refuses(2, &format!("{FIT} --columns a,a"), "listed twice");
}

#[test]
fn a_second_row_of_headers_is_noticed() {
    let indexed = table(",A,A,B\n,0.4,0.5,0.6", |n, cells| format!("{n},{cells}"));
    assert!(indexed.warned(FIT).1.contains("line 2 is read as a sample"));
    let plain = table("a,b,c\n450,550,650", |_, cells| cells);
    assert!(plain.warned(FIT).1.contains("second row of headers"));
    let units = table("a,b,c\nmm,mm,g", |_, cells| cells);
    units.refuses(1, FIT, "second row of headers");
}

#[test]
fn an_axis_and_dates_are_no_values() {
    let spectra =
        table("wavenumber,a,b,c", |n, cells| format!("{},{cells}", 4000.0 - 12.04 * n as f64));
    let (_, warnings) = spectra.warned(&format!("{FIT} --standardise"));
    assert!(warnings.contains("transpose") && warnings.contains("--drop-columns wavenumber"));
    spectra.run(&format!("{FIT} --drop-columns wavenumber"));
    spectra.put("labels.txt", "x\nx\ny\n");
    spectra.refuses(2, "fit t.csv --labels labels.txt --ranks 2", "transpose");

    for date in ["2007-11-DD", "DD/11/2007 9:30", "DD.11.07"] {
        let day = |n: usize| date.replace("DD", &(n + 10).to_string());
        let folder = table("a,b,c,day", |n, cells| format!("{cells},{}", day(n)));
        let (summary, warnings) = folder.warned(&format!("{FIT} --missing fill"));
        assert!(warnings.contains("left out: [\"day\"]") && summary["shape"][0] == 3, "{warnings}");
    }
}

#[test]
fn a_marker_with_a_decimal_comma_gets_a_spelling_that_works() {
    let with_commas = |cells: String| cells.replace(',', ";").replace('.', ",");
    let folder = table("a;b;c\n0,5;-99,9;0,5", |_, cells| with_commas(cells));
    let (_, warnings) = folder.warned(&format!("{FIT} --missing fill --na-values=-99,9"));
    let advice = if cfg!(windows) { r#""--na-values=-99.9""# } else { "--na-values='-99.9'" };
    assert!(warnings.contains(advice), "{warnings}");
    assert_eq!(
        folder.json(&format!("{FIT} --missing fill --na-values=-99.9"))["missing_share"],
        1.0 / 63.0
    );
}

#[test]
fn names_from_a_header_and_from_axis_are_matched_once() {
    let folder = table("a,b,c", |_, cells| cells);
    let reversed = |line: &str| Vec::from_iter(line.split(',').rev()).join(",") + "\n";
    let text = String::from_utf8(folder.bytes("t.csv")).unwrap();
    folder.put("r.csv", String::from_iter(text.lines().map(reversed)));
    folder.put("abc.txt", "a\nb\nc\n");
    folder.put("cba.txt", "c\nb\na\n");
    folder.run(&format!("{FIT} --axis v=abc.txt"));
    folder.run("transform model.npz t.csv --out t.npz");
    folder.run("transform model.npz r.csv --axis v=cba.txt --out r.npz");
    assert_close(&folder.array("r.npz", "all"), &folder.array("t.npz", "all"), 1e-12);
}

#[test]
fn places_that_only_later_shards_name_are_matched_with_each_other() {
    let folder = Folder::new();
    folder.put("up.txt", "a\nb\nc\nd\n");
    folder.put("down.txt", "d\nc\nb\na\n");
    let samples = random(1, &[9, 4, 3]);
    let reversed = samples.slice(ndarray::s![.., ..;-1, ..]).into_owned().into_dyn();
    for (name, samples, axis) in
        [("a", samples.clone(), "ch"), ("b", samples, "ch=up.txt"), ("c", reversed, "ch=down.txt")]
    {
        folder.npz("x.npz", &[("g", samples)]);
        folder.run(&format!("stats x.npz --axis {axis} --axis time --out {name}.npz"));
    }
    let shares = |shards: &str| {
        folder.run(&format!("fit {shards} --ranks 2,2"));
        folder.array("model.npz", "component_variance_1")
    };
    assert_close(&shares("a.npz b.npz c.npz"), &shares("a.npz"), 1e-12);
}

#[test]
#[cfg(unix)]
fn a_dash_is_always_standard_input_and_a_new_link_is_no_change() {
    let folder = table("a,b,c", |_, cells| cells);
    folder.refuses(2, "ranks t.csv --out -", "give a file's name");
    folder.put("-", "not a table");
    assert_eq!(folder.shell("cat t.csv | mcca fit - --method pca --ranks 2"), (0, String::new()));

    folder.labelled("y", random(1, &[6, 3]).view(), &[0, 0, 0, 1, 1, 1]);
    let feed = "mkfifo labels; (exec > labels; ln y.npy link; rm link; cat y.txt) &";
    let (code, errors) = folder.shell(&format!("{feed} mcca fit y.npy --labels labels --ranks 1"));
    assert_eq!(code, 0, "{errors}");
}
