//! Reading text eight bytes at a time, as one `u64` word. Loops over single bytes would take most of the
//! time of a fit to a table.

/// A word with 1 in each byte.
const EACH_BYTE: u64 = u64::MAX / 0xff;

/// The first eight bytes of `text`, with zeros for any that it lacks.
#[inline(always)]
fn first_word(text: &[u8]) -> u64 {
    let padded = || std::array::from_fn(|at| text.get(at).copied().unwrap_or(0));
    u64::from_le_bytes(text.first_chunk().copied().unwrap_or_else(padded))
}

/// A mask whose bit i tells whether `text[i]` is `wanted`, for i below `count`, which is from 1 to 64.
#[inline(always)]
pub(super) fn positions_of(wanted: u8, text: &[u8], count: usize) -> u64 {
    const LOW_BITS: u64 = EACH_BYTE * 0x7f;
    // A product with this moves the highest bit of each byte into the highest byte.
    const GATHER: u64 = 0x0002_0408_1020_4081;
    let mut mask = 0;
    for at in (0..count).step_by(8) {
        let differences = first_word(&text[at..]) ^ (EACH_BYTE * u64::from(wanted));
        let is_equal = !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
        mask |= (is_equal.wrapping_mul(GATHER) >> 56) << at;
    }
    mask & (u64::MAX >> (64 - count))
}

/// The first `length` bytes of `text` as eight digits with leading zeros, one in each byte. Unless they
/// are one to eight digits, some byte is above 9.
#[inline(always)]
pub(super) fn eight_digits(text: &[u8], length: usize) -> u64 {
    if !(1..=8).contains(&length) {
        return u64::MAX;
    }
    (first_word(text) ^ (EACH_BYTE * u64::from(b'0'))) << (8 * (8 - length))
}

/// The number that [`eight_digits`] stand for, or NaN if some byte is above 9. It has no branch and no
/// cast, so that a loop over it is vectorised.
#[inline(always)]
pub(super) fn value_of_digits(digits: u64) -> f64 {
    const LEAST_WITHOUT_FRACTION: f64 = (1u64 << 52) as f64;
    let above_nine = (digits.wrapping_add(EACH_BYTE * 6) | digits) & (EACH_BYTE * 0xf0);
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100).wrapping_add(pairs >> 16) & 0x0000_ffff_0000_ffff;
    let whole = (fours & 0xffff) * 10_000 + (fours >> 32);
    let value = f64::from_bits(LEAST_WITHOUT_FRACTION.to_bits() | whole) - LEAST_WITHOUT_FRACTION;
    if above_nine == 0 { value } else { f64::NAN }
}
