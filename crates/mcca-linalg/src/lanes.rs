//! What the 64 bits of a lane of the Gram kernel hold: one float, the `f32` of two samples, or the
//! bytes of four.
//!
//! The kernel moves all as `f64`, so they differ only in their arithmetic.

use pulp::Simd;
use pulp::bytemuck::{cast, cast_slice};

/// Which [`Lane`] arithmetic the kernel's input needs: [`Floats`], [`PackedSingles`] or [`PackedBytes`].
#[derive(Debug, Clone, Copy)]
pub(crate) enum LaneFormat {
    Floats,
    PackedSingles,
    PackedBytes,
}

impl LaneFormat {
    /// Appends the values in `lanes` to `floats`. Packed samples come one after the other.
    pub fn append_floats(self, lanes: &[f64], floats: &mut Vec<f64>) {
        match self {
            Self::Floats => floats.extend_from_slice(lanes),
            Self::PackedSingles => append_unpacked::<f32, 2>(cast_slice(lanes), floats),
            Self::PackedBytes => append_unpacked::<u16, 4>(cast_slice(lanes), floats),
        }
    }
}

fn append_unpacked<T: Copy + Into<f64>, const N: usize>(lanes: &[[T; N]], floats: &mut Vec<f64>) {
    for n in 0..N {
        floats.extend(lanes.iter().map(|lane| lane[n].into()));
    }
}

/// The arithmetic of the Gram kernel on one format of lane.
pub(crate) trait Lane {
    /// Whether a product needs a register of its own before it is added.
    const NEEDS_SPARE_REGISTER: bool;

    /// Adds the product of `a` and `b` to `sum`, lane by lane. All bits of an empty sum are zero.
    fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, sum: S::f64s) -> S::f64s;

    /// Each lane's `sum` as a float.
    fn total<S: Simd>(simd: S, sum: S::f64s) -> S::f64s;
}

/// Each lane holds one `f64`.
pub(crate) struct Floats;

impl Lane for Floats {
    const NEEDS_SPARE_REGISTER: bool = false;

    #[inline(always)]
    fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, sum: S::f64s) -> S::f64s {
        simd.mul_add_e_f64s(a, b, sum)
    }

    #[inline(always)]
    fn total<S: Simd>(_: S, sum: S::f64s) -> S::f64s {
        sum
    }
}

/// Each lane holds one value of two samples, each as `f32`. A lane's sum is two such floats, which hold the
/// products of one buffer of fibres. The buffers' sums are added up as `f64`.
pub(crate) struct PackedSingles;

impl Lane for PackedSingles {
    const NEEDS_SPARE_REGISTER: bool = false;

    #[inline(always)]
    fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, sum: S::f64s) -> S::f64s {
        cast(simd.mul_add_e_f32s(cast(a), cast(b), cast(sum)))
    }

    #[inline(always)]
    fn total<S: Simd>(_: S, mut sum: S::f64s) -> S::f64s {
        for lane in pulp::bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut sum)) {
            let half = |shift: u32| f64::from(f32::from_bits((*lane >> shift) as u32));
            *lane = (half(0) + half(32)).to_bits();
        }
        sum
    }
}

/// Each lane holds one value of four samples, each a byte widened to 16 bits. A lane's sum is two
/// integers of 32 bits. Together they can hold the products of 8,000 fibres, far more than the
/// kernel buffers.
pub(crate) struct PackedBytes;

impl Lane for PackedBytes {
    const NEEDS_SPARE_REGISTER: bool = true;

    #[inline(always)]
    fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, sum: S::f64s) -> S::f64s {
        cast(simd.add_u32s(products_of_pairs(simd, a, b), cast(sum)))
    }

    #[inline(always)]
    fn total<S: Simd>(_: S, mut sum: S::f64s) -> S::f64s {
        for lane in pulp::bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut sum)) {
            let total = (*lane + (*lane >> 32)) as i32;
            *lane = f64::from(total).to_bits();
        }
        sum
    }
}

/// Multiplies numbers of 16 bits, and adds each two neighbouring products.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused))]
fn products_of_pairs<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> S::u32s {
    #[cfg(target_arch = "x86_64")]
    {
        let set = &simd as &dyn std::any::Any;
        if let Some(set) = set.downcast_ref::<pulp::x86::V4>() {
            return cast(set.avx512bw._mm512_madd_epi16(cast(a), cast(b)));
        }
        if let Some(set) = set.downcast_ref::<pulp::x86::V3>() {
            return cast(set.avx2._mm256_madd_epi16(cast(a), cast(b)));
        }
    }
    unreachable!("only these instruction sets have registers of four floats or more")
}
