//! NumPy files. `scripts/round_trip.py` repeats the types with files that NumPy itself wrote.

use datasets::{Input, Options};
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::common::*;

fn read_npy(bytes: &[u8]) -> Result<Vec<f64>, String> {
    let read = read(&Folder::new().put("x.npy", bytes), &options(|o| o.group = Some("a".into())));
    read.map(|(mut content, _)| content.remove(0).2)
}

#[test]
fn every_number_type_in_both_byte_orders() {
    macro_rules! case {
        ($code:literal, $value:expr) => {
            ($code, $value.to_le_bytes().to_vec(), $value as f64)
        };
    }
    let cases = [
        ("b1", vec![1], 1.0),
        ("f2", vec![0x00, 0xC1], -2.5),
        case!("i1", -3i8),
        case!("i2", -300i16),
        case!("i4", -70_000i32),
        case!("i8", -5_000_000_000i64),
        case!("u1", 200u8),
        case!("u2", 60_000u16),
        case!("u4", 4_000_000_000u32),
        case!("u8", u64::MAX - 5),
        case!("f4", -0.1f32),
        case!("f8", 0.1f64),
    ];
    for (code, mut bytes, value) in cases {
        for order in ["<", ">"] {
            assert_eq!(
                read_npy(&npy(&format!("{order}{code}"), &[1, 1], &bytes)),
                Ok(vec![value]),
                "{order}{code}"
            );
            bytes.reverse();
        }
    }
}

#[test]
fn fortran_order() {
    let bytes = replaced(&npy("|u1", &[2, 2, 2], &[0, 4, 2, 6, 1, 5, 3, 7]), "False", "True ");
    assert_eq!(read_npy(&bytes), Ok((0..8).map(f64::from).collect()));
}

#[test]
fn other_arrays_are_refused_by_name() {
    let plain = npy("<f8", &[1, 2], &[0; 16]);
    for (bytes, cause) in [
        (replaced(&plain, "'<f8'", "'|O' "), "object"),
        (npy("<c8", &[1, 2], &[0; 16]), "complex"),
        (npy("<f16", &[1, 1], &[0; 16]), "longdouble"),
        (npy("<U2", &[1, 2], &[0; 16]), "strings"),
        (replaced(&plain, "'<f8'", "[(1)]"), "structured"),
        (npy("<f8", &[2], &[0; 16]), "(samples, mode 1"),
        (npy("<f8", &[0, 2], &[]), "no samples"),
        (npy("<f8", &[1 << 20, 1 << 20], &[0; 16]), "cut short"),
        (replaced(&npy("<f8", &[1, 1 << 60], &[]), "(1,", "(9,"), "not one that a file can hold"),
        ([&plain[..], &plain].concat(), "second array"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".into(), "claims to be"),
        (b"1,2,3".into(), "not a NumPy array"),
        (npy("<f4", &[2, 1], &[0, 0, 0, 0, 0, 0, 0xC0, 0x7F]), "group \"a\", sample 1 "),
    ] {
        assert_refused(read_npy(&bytes), &["x.npy", cause]);
    }
}

#[test]
fn archives_keep_their_order_whether_stored_compressed_or_zip64() {
    let arrays = [
        ("z", npy("|u1", &[1, 2], &[1, 2])),
        ("none", npy("|u1", &[0, 2], &[])),
        ("ä/b", npy("|i1", &[2, 2], &[3, 4, 5, 255])),
    ];
    let expected =
        [("z".into(), vec![1, 2], vec![1., 2.]), ("ä/b".into(), vec![2, 2], vec![3., 4., 5., -1.])];
    for (method, large) in [
        (CompressionMethod::Stored, false),
        (CompressionMethod::Deflated, false),
        (CompressionMethod::Deflated, true),
    ] {
        let bytes =
            npz(&arrays, SimpleFileOptions::default().compression_method(method).large_file(large));
        let (content, warnings) =
            read(&Folder::new().put("x.NPZ", bytes), &Options::default()).unwrap();
        assert_eq!(content, expected);
        assert!(warnings.contains("\"none\" has no samples"));
    }
}

#[test]
fn arrays_of_unequal_shape_or_one_name_are_refused() {
    let bytes = npz(
        &[("aa", npy("|u1", &[1, 2], &[1, 2])), ("bb", npy("|u1", &[1, 1], &[3]))],
        SimpleFileOptions::default(),
    );
    let read = |bytes: &[u8]| read(&Folder::new().put("x.npz", bytes), &Options::default());
    assert_refused(read(&bytes), &["\"bb\" holds samples of shape [1]"]);
    assert_refused(
        read(&replaced(&replaced(&bytes, "bb.npy", "aa.npy"), "bb.npy", "aa.npy")),
        &["one name"],
    );
}

#[test]
fn labels_of_every_type_give_the_same_groups() {
    let folder = Folder::new();
    let samples = folder.put("x.npy", npy("|u1", &[3, 1], &[1, 2, 3]));
    let read = |labels| read(&samples, &options(|o| o.labels = Some(folder.put("y.npy", labels))));
    let expected = [("-2".into(), vec![1, 1], vec![2.]), ("10".into(), vec![2, 1], vec![1., 3.])];
    for labels in [
        npy(">i2", &[3], &[10i16, -2, 10].map(i16::to_be_bytes).concat()),
        npy("<f4", &[3, 1], &[10f32, -2., 10.].map(f32::to_le_bytes).concat()),
        npy("|S3", &[3], b"10\0-2\x0010\0"),
        npy(
            ">U2",
            &[3],
            &"10-210".chars().flat_map(|c| u32::from(c).to_be_bytes()).collect::<Vec<_>>(),
        ),
    ] {
        assert_eq!(read(labels).unwrap().0, expected);
    }
    assert_refused(read(npy("|u1", &[2], &[0, 1])), &["y.npy", "2 labels for 3 samples"]);
    assert_refused(read(npy("|u1", &[3, 2], &[0; 6])), &["y.npy", "one-hot"]);
    assert_refused(
        read(npy("<f4", &[3], &[1., f32::NAN, 1.].map(f32::to_le_bytes).concat())),
        &["label 1", "NaN"],
    );
}

#[test]
fn interleaved_groups_arrive_whole_and_in_order_in_bounded_batches() {
    let folder = Folder::new();
    let (count, width) = (2500, 1000);
    let data: Vec<_> = (0..count as u16).flat_map(|n| n.to_le_bytes().repeat(width)).collect();
    let labels =
        folder.put("y.txt", (0..count).map(|n| format!("{}\n", n % 3)).collect::<String>());
    let samples = folder.put("x.npy", npy("<u2", &[count, width], &data));
    let input = Input::open(samples, &options(|o| o.labels = Some(labels))).unwrap();
    let mut next = [0, 1, 2];
    let visited = input.for_each_batch(|group, batch| {
        assert!(batch.len() <= 1 << 20);
        let next = &mut next[group.parse::<usize>().unwrap()];
        for sample in batch.outer_iter() {
            assert!(sample.iter().all(|&x| x == f64::from(*next)));
            *next += 3;
        }
        Ok::<_, datasets::Error>(())
    });
    assert!(visited.is_ok() && next == [2502, 2500, 2501]);
}

/// The first pass streams a long array and fills the cache, and later ones read parts at once.
#[test]
fn every_pass_over_a_long_array_of_an_archive_gives_the_same_values() {
    let values: Vec<_> = (0..1_200_000u32).map(|n| (n % 251) as u8).collect();
    let plain = npy("|u1", &[1200, 1000], &values);
    let fortran = replaced(&plain, "False", "True ");
    for (array, method) in [
        (&plain, CompressionMethod::Stored),
        (&plain, CompressionMethod::Deflated),
        (&fortran, CompressionMethod::Stored),
    ] {
        let folder = Folder::new();
        let bytes =
            npz(&[("a", array.clone())], SimpleFileOptions::default().compression_method(method));
        let input = Input::open(folder.put("x.npz", bytes), &Options::default()).unwrap();
        let in_c_order = *array == plain;
        let stored_at = |at: usize| if in_c_order { at } else { at % 1000 * 1200 + at / 1000 };
        let expected: Vec<_> =
            (0..values.len()).map(|at| f64::from(values[stored_at(at)])).collect();
        for _ in 0..2 {
            let groups = input.load().unwrap();
            let (_, samples) = groups.iter().next().unwrap();
            assert!(samples.iter().eq(&expected));
        }
    }
}

#[test]
fn samples_and_labels_in_one_archive_are_told_from_groups() {
    let samples = npy("|u1", &[3, 2], &[1, 2, 3, 4, 5, 6]);
    let labels = npy("|u1", &[3, 1], &[7, 8, 7]);
    let read = |arrays: &[(&str, Vec<u8>)]| {
        read(
            &Folder::new().put("x.npz", npz(arrays, SimpleFileOptions::default())),
            &Options::default(),
        )
    };
    let expected = vec![
        ("7".into(), vec![2, 2], vec![1., 2., 5., 6.]),
        ("8".into(), vec![1, 2], vec![3., 4.]),
    ];
    assert_eq!(
        read(&[("arr_0", labels.clone()), ("arr_1", samples.clone())]),
        Ok((expected.clone(), String::new()))
    );
    let other = npy("|u1", &[3], &[0, 0, 0]);
    let keras = [
        ("x_test", npy("|u1", &[3, 2], &[0; 6])),
        ("y_test", other.clone()),
        ("x_train", samples.clone()),
        ("y_train", labels.clone()),
    ];
    let (content, warnings) = read(&keras).unwrap();
    assert!(content == expected && warnings.contains("[\"x_test\", \"y_test\"]"));
    assert_refused(
        read(&[("x", samples), ("site", labels), ("age", other)]),
        &["x.npz", "numpy.savez"],
    );
}

#[test]
fn an_abandoned_archive_is_not_whole_and_lets_go_of_its_file() {
    /// A file in memory that copies its bytes to the shared vector when it is dropped.
    struct Watched(std::io::Cursor<Vec<u8>>, std::rc::Rc<std::cell::RefCell<Vec<u8>>>);
    impl std::io::Write for Watched {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.0.write(bytes)
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    impl std::io::Seek for Watched {
        fn seek(&mut self, to: std::io::SeekFrom) -> std::io::Result<u64> {
            self.0.seek(to)
        }
    }
    impl Drop for Watched {
        fn drop(&mut self) {
            self.1.replace(self.0.get_ref().clone());
        }
    }
    let left = std::rc::Rc::<std::cell::RefCell<Vec<u8>>>::default();
    let mut archive =
        datasets::numpy::ArchiveWriter::new(Watched(Default::default(), left.clone()));
    archive.flag("a", true).unwrap();
    drop(archive);
    assert!(
        !left.borrow().is_empty()
            && datasets::numpy::Archive::from_bytes("x", &left.borrow()).is_err()
    );
}

#[test]
fn an_archive_that_runs_out_of_room_anywhere_is_not_finished() {
    let write = |room: usize| {
        let mut bytes = vec![0; room];
        let mut archive = datasets::numpy::ArchiveWriter::new(std::io::Cursor::new(&mut bytes[..]));
        // A caller may go on after an error.
        let _ = archive.integers("a", &[3], [1, 2, 3]);
        let _ = archive.flag("b", true);
        let _ = archive.comment("a comment");
        let finished = archive.finish().is_ok();
        (finished, datasets::numpy::Archive::from_bytes("x", &bytes).is_ok())
    };
    let least = (0..2000).find(|&room| write(room).0).unwrap();
    assert!(least > 400 && write(least).1);
}
