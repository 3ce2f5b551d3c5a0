//! Comparing two methods whose points lie at different compression ratios.

/// Points in order of rising x, joined by straight lines.
pub type Curve = Vec<(f64, f64)>;

/// The height of `curve` at `x` by linear interpolation, or `None` outside the curve's range.
fn interpolate(curve: &Curve, x: f64) -> Option<f64> {
    let next = curve.iter().position(|point| point.0 >= x)?;
    let (x1, y1) = curve[next];
    if x1 == x {
        return Some(y1);
    }
    let (x0, y0) = curve[next.checked_sub(1)?];
    Some(y0 + (y1 - y0) * (x - x0) / (x1 - x0))
}

/// The triples (x, height of `a`, height of `b`) at every point of either curve within the range
/// that both cover. The difference of the curves is linear between consecutive triples, so the
/// triples show every change of its sign.
pub fn overlap(a: &Curve, b: &Curve) -> Vec<(f64, f64, f64)> {
    let mut knots: Vec<_> = a.iter().chain(b).map(|point| point.0).collect();
    knots.sort_by(f64::total_cmp);
    knots.dedup();
    knots.into_iter().filter_map(|x| Some((x, interpolate(a, x)?, interpolate(b, x)?))).collect()
}

/// The x at which `b` passes below `a`. Returns `None` unless `a` is the lower curve everywhere
/// before that x, and `b` is at least as low everywhere after.
pub fn single_crossing(a: &Curve, b: &Curve) -> Option<f64> {
    let gaps: Curve = overlap(a, b).into_iter().map(|(x, a, b)| (x, a - b)).collect();
    let next = gaps.iter().position(|gap| gap.1 >= 0.0)?;
    let (x0, before) = gaps[next.checked_sub(1)?];
    let (x1, after) = gaps[next];
    let stays_below = gaps[next..].iter().all(|gap| gap.1 >= 0.0);
    stays_below.then(|| x0 + (x1 - x0) * before / (before - after))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn curves_are_interpolated_and_never_extended() {
        let (a, b) = (vec![(0.0, 4.0), (4.0, 0.0)], vec![(1.0, 5.0), (3.0, -1.0), (6.0, -4.0)]);
        assert_eq!(overlap(&a, &b), [(1.0, 3.0, 5.0), (3.0, 1.0, -1.0), (4.0, 0.0, -2.0)]);
        assert_eq!((single_crossing(&a, &b), single_crossing(&b, &a)), (Some(2.0), None));
    }
}
