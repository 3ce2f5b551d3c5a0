//! Tables and label files as spreadsheets and people save them.

mod common;

use common::*;
use datasets::{Decimal, Options};

const CLEAN: &str = "x,Group Name,y\n1.5,é,-2\n3,b,1000.25\n0.5,é,4\n";

fn table(
    bytes: impl AsRef<[u8]>,
    set: impl FnOnce(&mut Options),
) -> Result<(Content, String), String> {
    let mut options = options(set);
    options.group_column = Some(" groupname".into());
    read(&Folder::new().put("t.csv", bytes), &options)
}

fn expected() -> Content {
    vec![
        ("b".into(), vec![1, 2], vec![3., 1000.25]),
        ("é".into(), vec![2, 2], vec![1.5, -2., 0.5, 4.]),
    ]
}

#[test]
fn ordinary_tables_read_as_the_clean_one() {
    let semicolons = CLEAN.replace(',', ";");
    for text in [
        CLEAN.into(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.trim_end().replace('\n', "\r"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace('\n', ",,\n"),
        CLEAN.replace('\n', "\n,,\n\n"),
        CLEAN.replace('é', "\"e\u{301}\""),
        CLEAN.replace("1000", "\"1,000").replace(".25", ".25\"").replace('-', "\u{2212}"),
        format!("Sizes by, group name\n\n{CLEAN}"),
        format!("sep=;\n{semicolons}"),
        semicolons.replace('.', ","),
        semicolons.replace('.', ",").replace("1000", "1.000"),
        ",x,Group Name,y\n0,1.5,é,-2\n1,3,b,1000.25\n2,0.5,é,4".into(),
        "Unnamed: 0,x,Group Name,y\n0,1.5,é,-2\n1,3,b,1000.25\n2,0.5,é,4".into(),
        "\"x\",\"Group Name\",\"y\"\n\"r1\",1.5,é,-2\n\"r2\",3,b,1000.25\n\"r3\",0.5,é,4".into(),
    ] {
        assert_eq!(table(&text, |_| ()), Ok((expected(), String::new())), "{text}");
    }
}

#[test]
fn encodings() {
    for (mark, order) in [
        ("\u{feff}", u16::to_le_bytes as fn(_) -> _),
        ("\u{feff}", u16::to_be_bytes),
        ("", u16::to_le_bytes),
    ] {
        let bytes: Vec<_> = format!("{mark}{CLEAN}").encode_utf16().flat_map(order).collect();
        assert_eq!(table(bytes, |_| ()), Ok((expected(), String::new())));
    }
    let (content, warnings) = table(encoding_rs::WINDOWS_1252.encode(CLEAN).0, |_| ()).unwrap();
    assert!(content == expected() && warnings.contains("--encoding"));
    let mac = encoding_rs::MACINTOSH.encode(CLEAN).0;
    assert_eq!(
        table(&mac, |o| o.encoding = Some("macintosh".into())),
        Ok((expected(), String::new()))
    );
    assert_refused(table(&mac, |o| o.encoding = Some("utf-8".into())), &["not valid UTF-8"]);
}

#[test]
fn a_stray_byte_does_not_turn_utf_8_into_a_code_page() {
    assert_refused(table([CLEAN.as_bytes(), b"1,\xe9,1"].concat(), |_| ()), &["not valid UTF-8"]);
}

#[test]
fn columns_that_are_not_values_and_labels_that_may_be_slips_are_announced() {
    let text = "ID,x,Group Name,y,note\n1,1.5,é,-2,\n2,3,b,1000.25,see 4\n3,0.5,é,4,ok\n";
    let (content, warnings) = table(text, |o| o.drop_columns = vec!["id".into()]).unwrap();
    assert!(content == expected() && warnings.contains("[\"note\"]"));
    assert!(table(text, |_| ()).unwrap().1.contains("--drop-columns ID"));
    assert_refused(
        table(text, |o| o.drop_columns = vec!["z".into()]),
        &["--drop-columns", "\"z\""],
    );
    let warnings = table("n,groupname\n7,a\n8,b\n9,c\n10,d\n", |_| ()).unwrap().1;
    assert!(warnings.contains("--drop-columns n") && warnings.contains("no label occurs twice"));
    let warnings = table("x,groupname\n1,a\n2,a\n3,A\n4,NA\n5,NA\n", |_| ()).unwrap().1;
    assert!(
        ["letter case", "\"A\" occurs only once", "missing value"]
            .iter()
            .all(|words| warnings.contains(words))
    );
}

#[test]
fn an_ambiguous_decimal_mark_is_asked_for() {
    let text = "x;GroupName\n1.234;a\n";
    assert_refused(table(text, |_| ()), &["line 2", "\"1.234\"", "--decimal"]);
    let value = |mark| table(text, |o| o.decimal = Some(mark)).unwrap().0[0].2[0];
    assert_eq!([value(Decimal::Point), value(Decimal::Comma)], [1.234, 1234.0]);
}

#[test]
fn faults_name_their_line_and_cause() {
    for (old, new, words) in [
        ("1000.25", "NA", &["line 3", "\"y\"", "\"NA\" is not a number"][..]),
        (",4\n", ",\r\n", &["line 4", "empty"]),
        (",4\n", "\n", &["line 4", "2 cells"]),
        (",4\n", ",4,5", &["line 4", "column 4"]),
        (",b,", ", ,", &["line 3", "name is empty"]),
        ("0.5", "inf", &["group \"é\", sample 1 "]),
        ("0.5", "\"0,5\"", &["mixed", "line 2", "line 4"]),
        ("Group Name", "label", &["--group-column", "\"label\""]),
        ("x,", "GROUPNAME,", &["several columns"]),
        (",b,", ",é Total:,", &["looks like a summary"]),
        (",b,", ",Total,", &["\"Total\" looks like a summary"]),
        ("x,", ",", &["line 2", "no name"]),
    ] {
        assert_refused(table(CLEAN.replace(old, new), |_| ()), &[&["t.csv"], words].concat());
    }
    assert_refused(table("", |_| ()), &["empty"]);
    assert_refused(table(CLEAN, |o| o.shape = Some(vec![2, 2])), &["--shape", "2 values"]);
    assert_refused(table(CLEAN, |o| o.resize = Some((2, 2))), &["--resize does not apply"]);
}

fn labelled(text: &str) -> Result<Content, String> {
    let folder = Folder::new();
    let samples = folder.put("x.npy", npy("|u1", &[4, 1], &[1, 2, 3, 4]));
    read(&samples, &options(|o| o.labels = Some(folder.put("y.txt", text)))).map(|read| read.0)
}

#[test]
fn ordinary_label_files_read_as_the_clean_one() {
    let expected =
        vec![("2".into(), vec![2, 1], vec![2., 3.]), ("10".into(), vec![2, 1], vec![1., 4.])];
    for text in [
        "10\n2\n2\n10\n",
        "\u{feff}10\r\n 2 \r\n\r\n\"2\"\r\n10",
        "1.000000000000000000e+01\n2.0\n2.\n1E+01\n",
        "0\n10\n2\n2\n10\n",
        "digit\n10\n2\n2\n10\n\n",
        "Our labels,\n,\nlabel,\n10,\n2,\n2,\n10,\n",
        ",0\n0,10\n1,2\n2,2\n3,10\n",
        "\"\";\"x\"\n\"1\";10\n\"2\";2\n\"3\";2\n\"4\";10\n",
    ] {
        assert_eq!(labelled(text), Ok(expected.clone()), "{text}");
    }
    let names = labelled("Lee, A\ns10\ns9\nLee, A\n").unwrap().into_iter().map(|group| group.0);
    assert!(names.eq(["Lee, A", "s9", "s10"]));
}

#[test]
fn labels_that_could_be_shifted_are_refused() {
    for (text, cause) in [
        ("1\n2\n2\n", "3 labels for 4 samples"),
        ("a\nb\nb\na\na\n", "5 labels for 4 samples"),
        ("label\na\nb\nb\n", "3 labels below the header"),
        ("digit\n1\n\n2\n2\n", "3 labels below the header"),
        ("label,note\na,\nb,x\nb,\na,\n", "several columns"),
        ("\"x\"\n\"1\" \"a\"\n\"2\" \"b\"\n\"3\" \"b\"\n\"4\" \"a\"\n", "several columns"),
        ("id,label\n0,a\n1,b\n2,b\n3,a\n", "several columns"),
    ] {
        assert_refused(labelled(text), &["y.txt", cause]);
    }
}
