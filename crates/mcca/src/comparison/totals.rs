//! Sums the rows of the cells by group, for many labellings. This is where permutations spend their time.

use mcca_linalg::vectorised;

/// The number of columns that are summed at once.
const COLUMNS: usize = 16;

/// Some columns of one row, on cache lines of their own.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Tile([f64; COLUMNS]);

/// A matrix with one row for each cell. It is stored a few columns at a time, so that those stay in the cache
/// while one labelling after the other is summed.
pub(super) struct Tiled {
    cells: usize,
    tiles: Vec<Tile>,
    /// The sum of all rows.
    pub total: Vec<f64>,
}

/// The cells of each group, under one labelling.
pub(super) struct Members(Vec<Vec<u32>>);

impl Members {
    pub fn new(labels: &[usize], groups: usize) -> Self {
        let mut members = vec![Vec::new(); groups];
        members.iter_mut().for_each(|cells| cells.reserve(labels.len() / groups));
        (0..).zip(labels).for_each(|(cell, &g)| members[g].push(cell));
        Self(members)
    }
}

impl Tiled {
    /// A matrix of zeros, with at least this `width`.
    pub fn new(cells: usize, width: usize) -> Self {
        let tiles = vec![Tile::default(); cells * width.div_ceil(COLUMNS)];
        Self { cells, tiles, total: vec![0.0; width.next_multiple_of(COLUMNS)] }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.total.len()
    }

    /// Gives a `cell` its `row`, once.
    pub fn set(&mut self, cell: usize, row: &[f64]) {
        let tiles = self.tiles[cell..].iter_mut().step_by(self.cells);
        for (tile, values) in tiles.zip(row.as_chunks().0) {
            *tile = Tile(*values);
        }
        self.total.iter_mut().zip(row).for_each(|(sum, x)| *sum += x);
    }

    /// The sums of the rows, for each of the `labellings` and then for each group, end to end.
    pub fn totals(&self, labellings: &[Members]) -> Vec<f64> {
        let groups = labellings[0].0.len();
        let largest = (0..groups).max_by_key(|&g| labellings[0].0[g].len()).unwrap_or(0);
        let mut totals = vec![0.0; labellings.len() * groups * self.width()];
        let strips = self.tiles.chunks_exact(self.cells).zip(self.total.as_chunks().0);
        vectorised(
            #[inline(always)]
            || {
                for (at, (strip, all)) in strips.enumerate() {
                    let outs = totals.chunks_exact_mut(groups * self.width());
                    for (Members(members), out) in labellings.iter().zip(outs) {
                        let mut write = |g: usize, sum: &[f64; COLUMNS]| {
                            out[g * self.width() + at * COLUMNS..][..COLUMNS].copy_from_slice(sum);
                        };
                        // The largest group is what the others leave.
                        let mut left: [f64; COLUMNS] = *all;
                        for g in (0..groups).filter(|&g| g != largest) {
                            let sum = sum_of(strip, &members[g]);
                            left = std::array::from_fn(|j| left[j] - sum[j]);
                            write(g, &sum);
                        }
                        write(largest, &left);
                    }
                }
            },
        );
        totals
    }
}

/// Two running sums hide the time that each addition waits for the one before.
#[inline(always)]
fn sum_of(strip: &[Tile], cells: &[u32]) -> [f64; COLUMNS] {
    let plus = |a: [f64; COLUMNS], b: &[f64; COLUMNS]| std::array::from_fn(|j| a[j] + b[j]);
    let (twos, rest) = cells.as_chunks();
    let mut first = rest.first().map_or([0.0; COLUMNS], |&cell| strip[cell as usize].0);
    let mut second = [0.0; COLUMNS];
    for &[one, other] in twos {
        first = plus(first, &strip[one as usize].0);
        second = plus(second, &strip[other as usize].0);
    }
    plus(first, &second)
}
