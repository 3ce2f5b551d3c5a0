//! A random array in a random ordinary layout is read as that array, or an error names an option with which it is.

use std::path::Path;

use datasets::{Cure, EachFile, Field, Input, Missing, Options};
use ndarray::Array3;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng as Random;

const CASES: u64 = 600;

const NAMES: [[&str; 6]; 7] = [
    ["Fz", "Cz", "Pz", "Oz", "C3", "C4"],
    ["K", "Na", "Ca", "None", "Mg", "Zn"],
    ["400", "410", "420", "430", "440", "450"],
    ["0", "1", "2", "3", "4", "5"],
    ["0.1", "0.3", "0.7", "1.5", "3.1", "6.3"],
    ["7", "3", "12", "5", "1", "9"],
    ["1", "2a", "2b", "3", "4", "5"],
];

/// Samples of fractions or of small counts, perhaps with gaps. Some gaps are whole rows.
fn samples(random: &mut Random) -> Array3<f64> {
    let shape =
        [random.random_range(5..12), random.random_range(3..=6), random.random_range(3..=6)];
    let (are_counts, gap_share) = (random.random_bool(0.3), *[0.0, 0.1].choose(random).unwrap());
    let mut samples = Array3::from_shape_simple_fn(shape, || match random.random_bool(gap_share) {
        true => f64::NAN,
        false if are_counts => random.random_range(1..6).into(),
        false => f64::from(random.random_range(-9999..9999)) / 100.0,
    });
    for mut sample in samples.outer_iter_mut().skip(1).filter(|_| gap_share > 0.0) {
        if random.random_bool(0.3) {
            sample.row_mut(random.random_range(0..shape[1])).fill(f64::NAN);
        }
    }
    samples
}

fn cell(value: f64, gap: &str) -> String {
    if value.is_nan() { gap.into() } else { value.to_string() }
}

/// The samples of `input`, with their places in the order of the `names` where both have any.
fn read(input: &Input, names: [Option<&[&str]>; 2]) -> Array3<f64> {
    let mut values = Vec::new();
    let mut push = |batch: &mcca_core::pass::Batch| {
        batch.for_each_run(|run| {
            values.extend_from_slice(run.values);
            Ok::<_, datasets::Error>(())
        })
    };
    mcca_core::pass::in_turn(input, 1, &mut push).unwrap();
    let mut samples =
        Array3::from_shape_vec([input.counts()[0], input.shape()[0], input.shape()[1]], values)
            .unwrap();
    for (k, (mode, names)) in input.modes().iter().zip(names).enumerate() {
        let Some((places, names)) = mode.places.as_ref().zip(names) else { continue };
        assert_eq!(places.len(), names.len(), "{places:?}");
        let order = names.iter().map(|name| places.iter().position(|place| place == name).unwrap());
        samples = samples.select(ndarray::Axis(k + 1), &Vec::from_iter(order));
    }
    samples
}

fn is_same(found: &Array3<f64>, expected: &Array3<f64>) -> bool {
    let same = |(a, b): (&f64, &f64)| a == b || a.is_nan() && b.is_nan();
    found.dim() == expected.dim() && found.iter().zip(expected).all(same)
}

fn first_file(folder: &Path) -> String {
    std::fs::read_to_string(folder.join("s0.csv")).unwrap()
}

#[test]
fn one_matrix_a_file_is_its_array_or_asks_for_an_option() {
    let mut asked = 0;
    for seed in 0..CASES {
        let random = &mut Random::seed_from_u64(seed);
        let samples = samples(random);
        let (_, rows, columns) = samples.dim();
        let names = [rows, columns]
            .map(|size| random.random_bool(0.7).then(|| &NAMES.choose(random).unwrap()[..size]));
        let [row_names, column_names] = names;
        let corner = *["", "channel"].choose(random).unwrap();
        let gap = *["", "NA", "nan"].choose(random).unwrap();
        let delimiter = *[",", ";", "\t"].choose(random).unwrap();
        let padding = delimiter.repeat(columns - usize::from(row_names.is_none()));
        let preamble = String::from_iter((0..35).map(|n| format!("Setting {n}:{delimiter}on\n")));
        let titles =
            ["".into(), "".into(), "Scan\n".into(), format!("Scan of a pond{padding}\n"), preamble];
        let title = titles.choose(random).unwrap();

        let folder = tempfile::tempdir().unwrap();
        for (n, sample) in samples.outer_iter().enumerate() {
            let mut order = Vec::from_iter(0..rows);
            if row_names.is_some() && random.random_bool(0.2) {
                order.reverse();
            }
            let header = column_names.map(|names| {
                Vec::from_iter(
                    row_names
                        .map(|_| &corner)
                        .into_iter()
                        .chain(names)
                        .map(|name| name.to_string()),
                )
            });
            let row = |i: usize| {
                let name = row_names.map(|names| names[i].to_string());
                Vec::from_iter(name.into_iter().chain(sample.row(i).iter().map(|&x| cell(x, gap))))
            };
            let lines = header
                .into_iter()
                .chain(order.into_iter().map(row))
                .map(|cells| cells.join(delimiter) + "\n");
            std::fs::write(
                folder.path().join(format!("s{n}.csv")),
                format!("{title}{}", String::from_iter(lines)),
            )
            .unwrap();
        }

        let mut options = Options::default();
        options.each_file = Some(EachFile::Sample);
        let input = loop {
            let before = options.clone();
            let error = match Input::open(folder.path(), &options) {
                Ok(input) => break input,
                Err(error) => error,
            };
            match error.cure() {
                Some(Cure::Set(Field::Header)) => options.header = Some(column_names.is_some()),
                Some(Cure::Set(Field::RowNames)) => options.row_names = Some(row_names.is_some()),
                Some(Cure::Set(Field::SkipRows) | Cure::SetTo(Field::SkipRows, _)) => {
                    options.skip_rows = title.lines().count()
                }
                _ => {}
            }
            assert_ne!(options, before, "seed {seed}: {error}\n{}", first_file(folder.path()));
        };
        asked += usize::from(options.header.or(options.row_names).is_some());
        assert!(
            is_same(&read(&input, names), &samples),
            "seed {seed}:\n{}",
            first_file(folder.path())
        );
    }
    assert!(asked > 0 && asked < CASES as usize / 3, "{asked}");
}

#[test]
fn a_long_table_is_its_array_whole_or_one_sample_a_file() {
    for seed in 0..CASES / 2 {
        let random = &mut Random::seed_from_u64(seed);
        let samples = samples(random);
        let (count, rows, columns) = samples.dim();
        let names = [rows, columns].map(|size| &NAMES.choose(random).unwrap()[..size]);
        let has_rows_for_gaps = random.random_bool(0.3);
        let title = *["", "Trial 2\n"].choose(random).unwrap();
        let mut tables = Vec::new();
        for (n, sample) in samples.outer_iter().enumerate() {
            // The first sample has the true spelling of a fraction, and others may have that of `float32`.
            let is_single = n > 0 && random.random_bool(0.3);
            let spelt = |name: &str| {
                name.parse::<f32>()
                    .ok()
                    .filter(|_| is_single)
                    .map_or(name.into(), |x| f64::from(x).to_string())
            };
            let given = sample.indexed_iter().filter(|(_, x)| has_rows_for_gaps || !x.is_nan());
            let mut lines = Vec::from_iter(given.map(|((i, j), &x)| {
                format!("s{n},{},{},{}\n", spelt(names[0][i]), spelt(names[1][j]), cell(x, "NA"))
            }));
            match random.random_range(0..3) {
                0 => lines.reverse(),
                1 => lines.shuffle(random),
                _ => {}
            }
            tables.push(lines.concat());
        }

        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, rows: &str| {
            let path = folder.path().join(name);
            std::fs::write(&path, format!("{title}id,place,time,value\n{rows}")).unwrap();
            path
        };
        let mut options = Options::default();
        options.missing = Missing::Fill;
        options.id_column = Some("id".into());
        options.place_columns = vec!["place".into(), "time".into()];
        let path = if random.random_bool(0.5) {
            write("s0.csv", &tables.concat())
        } else {
            options.each_file = Some(EachFile::Sample);
            (0..count).for_each(|n| drop(write(&format!("s{n}.csv"), &tables[n])));
            folder.path().into()
        };
        let input =
            Input::open(path, &options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(is_same(&read(&input, names.map(Some)), &samples), "seed {seed}");
    }
}
