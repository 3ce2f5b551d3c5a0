//! Products in which one side is short: a few rows times a matrix, or a matrix times a few columns.
//!
//! faer packs its factors and has a cost for each call, both of which such products feel.

use pulp::{Simd, WithSimd};

use crate::dispatch::dispatch;

/// B is read this many rows at a time if it is large, so that the processor can fetch each ahead.
const STREAMS: usize = 24;

/// Up to this many values, B stays in the cache whichever way it is read.
const CACHED: usize = 1 << 15;

/// Sets `out` to A B times `scale`. All are rows end to end, and those of B are `width` long.
/// Neither factor is empty.
pub fn short_product(a: &[f64], b: &[f64], width: usize, scale: f64, out: &mut [f64]) {
    dispatch(Product { a, b, width, scale, out });
}

struct Product<'a> {
    a: &'a [f64],
    b: &'a [f64],
    width: usize,
    scale: f64,
    out: &'a mut [f64],
}

/// The part of a product that one call of the kernel computes.
#[derive(Clone, Copy)]
struct Tile {
    row: usize,
    column: usize,
    /// The first row of B, and the end.
    depths: (usize, usize),
}

/// The size of the parts, if `total` is cut evenly into the fewest of at most `most`.
fn even_share(total: usize, most: usize) -> usize {
    total.div_ceil(total.div_ceil(most))
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let depth = self.b.len() / self.width;
        let height = self.a.len() / depth;
        let registers = self.width.div_ceil(S::F64_LANES);
        let deep = if self.b.len() > CACHED && registers > 4 { STREAMS } else { depth };
        let tall = even_share(height, if S::REGISTER_COUNT < 32 { 2 } else { 6 });
        let wide = even_share(registers, 4);
        for first in (0..depth).step_by(deep) {
            let depths = (first, depth.min(first + deep));
            for register in (0..registers).step_by(wide) {
                for row in (0..height).step_by(tall) {
                    let tile = Tile { row, column: register * S::F64_LANES, depths };
                    let rows = tall.min(height - row);
                    match wide.min(registers - register) {
                        1 => self.rows::<S, 1>(simd, tile, rows),
                        2 => self.rows::<S, 2>(simd, tile, rows),
                        3 => self.rows::<S, 3>(simd, tile, rows),
                        _ => self.rows::<S, 4>(simd, tile, rows),
                    }
                }
            }
        }
    }
}

impl Product<'_> {
    #[inline(always)]
    fn rows<S: Simd, const WIDE: usize>(&mut self, simd: S, tile: Tile, rows: usize) {
        match rows {
            1 => self.tile::<S, 1, WIDE>(simd, tile),
            2 => self.tile::<S, 2, WIDE>(simd, tile),
            _ if S::REGISTER_COUNT < 32 => unreachable!("two rows fill the registers"),
            3 => self.tile::<S, 3, WIDE>(simd, tile),
            4 => self.tile::<S, 4, WIDE>(simd, tile),
            5 => self.tile::<S, 5, WIDE>(simd, tile),
            _ => self.tile::<S, 6, WIDE>(simd, tile),
        }
    }

    /// Computes `WIDE` registers of `TALL` rows. The last register may be only partly filled.
    #[inline(always)]
    fn tile<S: Simd, const TALL: usize, const WIDE: usize>(&mut self, simd: S, tile: Tile) {
        let (first, end) = tile.depths;
        let depth = self.b.len() / self.width;
        let whole = (WIDE - 1) * S::F64_LANES;
        let rest = (self.width - tile.column - whole).min(S::F64_LANES);
        let mut a = [&self.a[..end - first]; TALL];
        for i in 0..TALL {
            a[i] = &self.a[(tile.row + i) * depth + first..][..end - first];
        }

        // A partial load is slow. So the last register reads on into the next row of B wherever there
        // is one, and its surplus lanes are never stored.
        let span = WIDE * S::F64_LANES;
        let b = &self.b[first * self.width + tile.column..];
        let roomy = b.len().checked_sub(span).map_or(0, |room| room / self.width + 1);
        let roomy = roomy.min(end - first);
        let mut sums = [[simd.splat_f64s(0.0); WIDE]; TALL];
        let mut registers = [simd.splat_f64s(0.0); WIDE];
        for k in 0..roomy {
            registers.copy_from_slice(S::as_simd_f64s(&b[k * self.width..][..span]).0);
            add_products(simd, &mut sums, &a, k, registers);
        }
        for k in roomy..end - first {
            let b = &b[k * self.width..][..whole + rest];
            registers[..WIDE - 1].copy_from_slice(S::as_simd_f64s(&b[..whole]).0);
            registers[WIDE - 1] = simd.partial_load_f64s(&b[whole..]);
            add_products(simd, &mut sums, &a, k, registers);
        }

        let scale = simd.splat_f64s(self.scale);
        let zero = simd.splat_f64s(0.0);
        for i in 0..TALL {
            let out = &mut self.out[(tile.row + i) * self.width + tile.column..][..whole + rest];
            let (full, partial) = S::as_mut_simd_f64s(out);
            for j in 0..WIDE {
                if let Some(out) = full.get_mut(j) {
                    let before = if first == 0 { zero } else { *out };
                    *out = simd.mul_add_e_f64s(scale, sums[i][j], before);
                } else {
                    let before = if first == 0 { zero } else { simd.partial_load_f64s(partial) };
                    simd.partial_store_f64s(
                        partial,
                        simd.mul_add_e_f64s(scale, sums[i][j], before),
                    );
                }
            }
        }
    }
}

/// Adds to each row of `sums` the `registers` times place `k` of that row of `a`.
#[inline(always)]
fn add_products<S: Simd, const TALL: usize, const WIDE: usize>(
    simd: S,
    sums: &mut [[S::f64s; WIDE]; TALL],
    a: &[&[f64]; TALL],
    k: usize,
    registers: [S::f64s; WIDE],
) {
    for i in 0..TALL {
        let a = simd.splat_f64s(a[i][k]);
        for j in 0..WIDE {
            sums[i][j] = simd.mul_add_e_f64s(a, registers[j], sums[i][j]);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::dispatch::on_every_set;
    use crate::tensor::{flat, rows};
    use crate::testing::{config, distance, random_matrix};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_kernel_gives_the_plain_product(height in 1..20usize, depth in prop_oneof![1..40usize, 400..500usize], width in 1..150usize, seed: u64) {
            let a = random_matrix(seed, height, depth);
            let b = random_matrix(!seed, depth, width);
            on_every_set(|| {
                let mut out = vec![f64::NAN; height * width];
                short_product(flat(a.view()), flat(b.view()), width, 0.5, &mut out);
                assert!(distance(&rows(&out, width), &(a.dot(&b) / 2.0)) < 1e-13);
            });
        }
    }
}
