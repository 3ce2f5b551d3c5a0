//! Tables and label files as spreadsheets and people save them.

use datasets::{Decimal, Options};

use super::common::*;

const CLEAN: &str = "x,Group Name,y\n1.5,é,-2\n3,b,1000.25\n0.5,é,4\n";

/// Reads `bytes` as a table whose column "Group Name" names the groups.
fn table(
    bytes: impl AsRef<[u8]>,
    set: impl FnOnce(&mut Options),
) -> Result<(Content, String), String> {
    let mut options = options(set);
    options.group_column = Some(" groupname".into());
    read(&Folder::new().put("t.csv", bytes), &options)
}

/// The content of the table [`CLEAN`].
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
    assert!(content == expected() && warnings.contains("`encoding`"));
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
    assert!(table(text, |_| ()).unwrap().1.contains("`drop_columns` to ID"));
    assert_refused(
        table(text, |o| o.drop_columns = vec!["z".into()]),
        &["`drop_columns`", "\"z\""],
    );
    let warnings = table("n,groupname\n7,a\n8,b\n9,c\n10,d\n", |_| ()).unwrap().1;
    assert!(warnings.contains("`drop_columns` to n") && warnings.contains("no label occurs twice"));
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
    assert_refused(table(text, |_| ()), &["line 2", "\"1.234\"", "`decimal`"]);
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
        ("0.5", "inf", &["line 4, column \"x\"", "not a finite number"]),
        ("0.5", "\"0,5\"", &["mixed", "line 2", "line 4"]),
        ("Group Name", "label", &["`group_column`", "\"label\""]),
        ("x,", "GROUPNAME,", &["several columns"]),
        (",b,", ",é Total:,", &["looks like a summary"]),
        (",b,", ",Total,", &["\"Total\" looks like a summary"]),
        ("x,", ",", &["line 2", "no name"]),
    ] {
        assert_refused(table(CLEAN.replace(old, new), |_| ()), &[&["t.csv"], words].concat());
    }
    assert_refused(table("", |_| ()), &["empty"]);
    assert_refused(table(CLEAN, |o| o.shape = Some(vec![2, 2])), &["`shape`", "2 values"]);
    assert_refused(table(CLEAN, |o| o.resize = Some((2, 2))), &["does not apply", "`resize`"]);
}

/// Reads the four samples 1, 2, 3 and 4 with `text` as their file of labels.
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

/// Reads `text` as a table without a column of groups. Returns its values and warnings.
fn unlabelled(text: &str, set: impl FnOnce(&mut Options)) -> Result<(Vec<f64>, String), String> {
    let read = read(&Folder::new().put("t.csv", text), &options(set));
    read.map(|(mut content, warnings)| (content.remove(0).2, warnings))
}

#[test]
fn tables_without_a_group_column_or_a_header_keep_every_row() {
    let values = vec![1.5, -2., 3., 9.25, 0.5, 4.];
    for text in [
        "x,y\n1.5,-2\n3,9.25\n0.5,4\n",
        "1.5,-2\n3,9.25\n0.5,4\n",
        "Sizes\n\nx;y\n1,5;-2\n3;9,25\n0,5;4\n",
        "1,5;-2\n3;9,25\n0,5;4\n",
        ",0,1\n0,1.5,-2\n1,3,9.25\n2,0.5,4\n",
        "\"x\"\t\"y\"\n\"r1\"\t1.5\t-2\n\"r2\"\t3\t9.25\n\"r3\"\t0.5\t4\n",
    ] {
        assert_eq!(unlabelled(text, |_| ()), Ok((values.clone(), String::new())), "{text}");
    }
    for (text, warning) in [
        ("0,1\n1.5,-2\n3,9.25\n0.5,4\n", "read as a header"),
        ("1.5,-2,cat\n3,9.25,dog\n0.5,4,cat\n", "no numbers are left out"),
    ] {
        let (read, warnings) = unlabelled(text, |_| ()).unwrap();
        assert!(read == values && warnings.contains(warning), "{text}: {warnings}");
    }
    assert_eq!(unlabelled("1.5 -2\n3 9.25\n0.5 4\n", |_| ()), Ok((values, String::new())));
    assert_refused(unlabelled("100\n300\n", |_| ()), &["only one column"]);
    assert_refused(unlabelled("who,x\nann,1\nbo,2\nTotal,3\n", |_| ()), &["summary"]);
}

#[test]
fn expected_columns_are_found_by_name() {
    let expect = |o: &mut Options| o.expected_columns = Some(vec!["a".into(), "B b".into()]);
    assert_eq!(unlabelled("bb,a\n1,2\n", expect), Ok((vec![2., 1.], String::new())));
    let (values, warnings) = unlabelled("bb,when,a\n1,2024-01-01,2\n", expect).unwrap();
    assert!(values == [2., 1.] && warnings.contains("[\"when\"]"));
    for renamed in ["x,y\n1,2\n", "a,c\n1,2\n"] {
        let (values, warnings) = unlabelled(renamed, expect).unwrap();
        assert!(values == [1., 2.] && warnings.contains("by position"));
    }
    for unclear in ["c,a\n1,2\n", "a,c,d\n1,2,3\n"] {
        assert_refused(unlabelled(unclear, expect), &["lacks [\"B b\"] among the columns"]);
    }
    assert_refused(unlabelled("a,bb\n1,high\n", expect), &["line 2", "\"high\""]);
}

#[test]
fn stray_quotes_are_named_and_cells_of_several_lines_are_read() {
    let rows = |notes: [&str; 3]| {
        format!(
            "x,groupname,y,note\n1.5,é,-2,{}\n3,b,1000.25,{}\n0.5,é,4,{}\n",
            notes[0], notes[1], notes[2]
        )
    };
    for notes in [["\"big", "ok", "ok"], ["\"big", "ok", "wide\""], ["\"", "\"", "ok"]] {
        assert_refused(table(rows(notes), |_| ()), &["line 2", "quote"]);
    }
    for notes in [
        ["\"red, round,\nheavy, old\"", "ok", "ok"],
        ["a 5\" nail", "\"a \"\"b\"\"\"", "a 2\" nail"],
    ] {
        assert_eq!(table(rows(notes), |_| ()).unwrap().0, expected());
    }
}

#[test]
fn a_fault_in_a_late_block_names_its_line_and_a_late_decimal_comma_counts() {
    let rows = "7;a;1.000\r\n8;b;2\r\n".repeat(40_000);
    let fault =
        table(format!("x;groupname;y\r\n{rows}1;a;?\r\n"), |o| o.decimal = Some(Decimal::Point));
    assert_refused(fault, &["line 80002,", "\"?\""]);
    let (content, _) = table(format!("x;groupname;y\r\n{rows}0,5;b;3\r\n"), |_| ()).unwrap();
    assert!(
        content[0].2 == [7., 1000.].repeat(40_000) && content[1].2.ends_with(&[8., 2., 0.5, 3.])
    );
}

#[test]
fn identifiers_are_told_from_measurements_and_totals_from_groups() {
    let warns = |name: &str, value: &str| {
        let text = format!("{name},groupname,x\n25,a,1\n{value},a,2\n39,b,4\n2,b,8\n");
        let (_, warnings) = table(text, |_| ()).unwrap();
        warnings.contains("identifier")
    };
    assert!(
        ["sample_id", "PatientID", "Subject", "row.index", "id_no"]
            .iter()
            .all(|name| warns(name, "134"))
    );
    assert!(
        !["acid", "humid", "age", "COVID"].iter().any(|name| warns(name, "134"))
            && !warns("mass index", "13.4")
    );
    let many = "x,groupname\n".to_owned() + &"1,partial\n5,total\n".repeat(9);
    assert_eq!(table(many, |_| ()).unwrap().0.len(), 2);
}
