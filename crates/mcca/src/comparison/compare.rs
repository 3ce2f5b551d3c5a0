//! Tests whether the groups' covariances are equal, are proportional and have common axes. Start at `compare_groups`.
//!
//! Two passes give sums for each *cell*, which is one subject's samples in one group. A *view* is one mode, or the
//! leading core entries, at some number of directions. `distances.rs` has the statistic, which is a group's distance
//! from the rest in a view, and `family.rs` turns its permutations into p-values. `docs/method.md` has the formulas.

use std::sync::atomic::AtomicUsize;

use mcca_core::Means;
use mcca_linalg::Eigen;
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::{Array1, Axis};
use rayon::prelude::*;

use super::cells::{CellSums, Study};
use super::common_axes::test_common_axes;
use super::contrasts::contrast;
use super::design::Design;
use super::directions::Spread;
use super::family::{Family, Findings};
use super::permuting::{Permuter, ROUND, random_stream};
use super::views::Views;
use crate::error::Result;
use crate::fit::Preprocessed;
use crate::model::{FEWEST_SUBJECTS, LEVEL, Measure, Model, finite_or_nan};
use crate::ordering::argsort_descending;
use crate::plan::{Plan, Strata};
use crate::warning::Warning;
use crate::words::first_few;

/// The parts of the tests, each of which has its own random streams. The pairs follow.
const BLOCKS: usize = 0;
const GROUPS: usize = 1;
const COMMON_AXES: usize = 2;
const FIRST_PAIR: usize = 3;

/// The most pairs that get a contrast.
const MOST_CONTRASTS: usize = 10;

/// A part of the tests holds up to this many copies of its cells' sums.
const COPIES_OF_CELLS: f64 = 4.0;

/// Gives the `model` of the `data` the results of the tests, or the reason why it gets none. `means` are those
/// of the preprocessed samples.
pub(crate) fn compare_groups(
    plan: &Plan,
    strata: &Strata,
    data: &Preprocessed,
    means: &Means,
    model: &mut Model,
) -> Result<()> {
    let permutations = plan.settings.permutations.unwrap_or_default();
    let seed = plan.settings.seed;
    let control = plan.control();
    model.resampling_seed = Some(seed);
    model.measures.set_number(Measure::Permutations, permutations as f64);
    let Some(tested) = choose_groups(strata, model) else { return Ok(()) };
    let samples = data.local_samples()?;
    let unit = model.total_variance().unwrap_or(1.0);
    let study = Study { samples: &samples, source: data.source, means, unit, control };

    // The first pass finds the directions.
    let is_tested = Vec::from_iter(strata.group_sizes.iter().map(|&size| size >= FEWEST_SUBJECTS));
    let spread = Spread::of(&samples, means, &is_tested, unit, control)?;
    let squares = Array1::from_iter(tested.iter().map(|&g| spread.squares[g]));
    if refuse_constant_groups(&squares.to_vec(), &tested, model) {
        return Ok(());
    }
    let (design, finder) = Design::new(strata, &tested, &mut random_stream(seed, BLOCKS, 0));
    let directions = spread.directions(design.cells.len() - tested.len())?;
    let modes = Vec::from_iter(directions.iter().map(|mode| &mode.eigen));
    let views = Views::new(&modes);
    let of_cells = COPIES_OF_CELLS * design.cells.len() as f64 * views.width as f64;
    let distances = permutations.min(ROUND) * 2 * views.all.len() * tested.len();
    control.memory().check("permuting these subjects", of_cells + distances as f64)?;
    drop(spread);

    // The second pass sums the cells, and the permutations need nothing else.
    let sums = CellSums::of(&study, &modes, &views, (design, finder))?;
    if refuse_constant_groups(&sums.variances(), &tested, model) {
        return Ok(());
    }
    let pairs = model.tested_pairs().len();
    let parts = 2 + if pairs > 1 { pairs } else { 0 };
    let permuter = Permuter { permutations, seed, control, parts, begun: AtomicUsize::new(0) };
    let freedom = Array1::from_iter(tested.iter().map(|&g| means.counts()[g] as f64 - 1.0));
    let comparison = Comparison { sums, modes, tested, squares, freedom, permuter };
    control.memory().confine(of_cells / comparison.tested.len() as f64, || {
        let family = comparison.test_groups(model)?;
        comparison.test_pairs(family, model)
    })?;

    let by_mode = |count: &dyn Fn(usize) -> usize| {
        vec![(0..directions.len()).map(|k| count(k) as f64).collect()]
    };
    model.measures.set(Measure::TestedDirections, by_mode(&|k| views.ranks[k]));
    model.measures.set(Measure::RoundingDirections, by_mode(&|k| directions[k].rounding));
    model
        .measures
        .set_number(Measure::TestedSubjects, strata.subjects_in(&comparison.tested) as f64);
    comparison.note_limits(model);
    Ok(())
}

/// The groups that have enough subjects, in the order of their names. None if they are too few to compare.
fn choose_groups(strata: &Strata, model: &mut Model) -> Option<Vec<usize>> {
    let (tested, left_out): (Vec<_>, Vec<_>) =
        strata.by_name.iter().partition(|&&g| strata.group_sizes[g] >= FEWEST_SUBJECTS);
    if tested.len() < 2 {
        let reason = format!("they need two groups of {FEWEST_SUBJECTS} subjects or more");
        model.note_of_tests(Warning::Untested(reason));
        return None;
    }
    if !left_out.is_empty() {
        model.test_notes.push(format!(
            "The tests leave out the groups {}, which have fewer than {FEWEST_SUBJECTS} subjects.",
            first_few(&names_of(left_out, model))
        ));
    }
    Some(tested)
}

/// Whether some of the `tested` groups have `variances` that are only rounding. If so, the `model` says that.
fn refuse_constant_groups(variances: &[f64], tested: &[usize], model: &mut Model) -> bool {
    let least = LEAST_SHARE * variances.iter().sum::<f64>();
    let constant = tested.iter().zip(variances).filter(|&(_, &variance)| variance <= least);
    let names = names_of(constant.map(|(&g, _)| g), model);
    if !names.is_empty() {
        let reason =
            format!("the groups {} do not vary along the tested directions", first_few(&names));
        model.note_of_tests(Warning::Untested(reason));
    }
    !names.is_empty()
}

fn names_of(groups: impl IntoIterator<Item = usize>, model: &Model) -> Vec<String> {
    groups.into_iter().map(|g| model.projection.means().names()[g].clone()).collect()
}

/// What the tests start from. Its groups are the tested ones, in the order of their names.
struct Comparison<'a> {
    sums: CellSums<'a>,
    modes: Vec<&'a Eigen>,
    /// Each group's index among all groups of the model.
    tested: Vec<usize>,
    /// Each group's sum of squares over all of a sample's values, and its degrees of freedom.
    squares: Array1<f64>,
    freedom: Array1<f64>,
    permuter: Permuter<'a>,
}

impl Comparison<'_> {
    /// Tests each group against the rest, which gives the three p-values and those of the modes.
    fn test_groups(&self, model: &mut Model) -> Result<Family> {
        let family = Family::of(&self.sums, &self.permuter, GROUPS)?;
        let least_p = self.least_p_value(&self.sums.design);
        let findings = family.findings(least_p, least_p);
        let p_of_shapes = findings.p_proportional();
        let p_proportional = least(p_of_shapes.iter().copied());
        model.measures.set_number(Measure::LeastPValue, least_p);
        model.measures.set_number(Measure::PEqual, least(findings.p_equal.iter().copied()));
        let part = COMMON_AXES;
        if let Some(p_value) = test_common_axes(&self.sums, &self.modes, &self.permuter, part)? {
            model.measures.set_number(Measure::PProportional, p_proportional);
            model.measures.set_number(Measure::PCommonAxes, p_value.max(p_proportional));
        }

        let p_of_mode = |mode: Option<usize>| {
            let by_view = self.sums.views.of_shapes().zip(findings.p_shapes.axis_iter(Axis(0)));
            least(by_view.filter(|(view, _)| view.mode == mode).flat_map(|(_, row)| row).copied())
        };
        let p_of_modes = (0..self.modes.len()).map(|k| p_of_mode(Some(k))).collect();
        model.measures.set(Measure::PModeShapes, vec![p_of_modes]);
        if !p_of_mode(None).is_nan() {
            model.measures.set_number(Measure::PPatterns, p_of_mode(None));
        }

        let of_rest = (self.squares.sum() - &self.squares) / (self.freedom.sum() - &self.freedom);
        for (measure, values) in [
            (Measure::SizeRatio, &self.squares / &self.freedom / of_rest),
            (Measure::PApart, findings.p_equal),
            (Measure::PShapeApart, p_of_shapes),
            (Measure::ScoreApart, findings.score),
        ] {
            let mut by_group = vec![f64::NAN; model.projection.means().names().len()];
            // Two groups share their one column of findings.
            for (&g, &value) in self.tested.iter().zip(values.iter().cycle()) {
                by_group[g] = finite_or_nan(value);
            }
            model.measures.set(measure, vec![by_group]);
        }
        Ok(family)
    }

    /// Tests each pair that the `model` has room for. If there is only one, the `groups` have tested it already.
    fn test_pairs(&self, groups: Family, model: &mut Model) -> Result<()> {
        let position = |g| self.tested.iter().position(|&own| own == g).expect("it was tested");
        let pairs = Vec::from_iter(model.tested_pairs().into_iter().map(|pair| pair.map(position)));
        // The draws of a pair must not depend on which of its groups the model has first.
        let by_name = |[one, other]: [usize; 2]| [one.min(other), one.max(other)];
        let test = |&pair: &[usize; 2]| {
            let [first, second] = by_name(pair);
            let part = FIRST_PAIR + first * self.tested.len() + second;
            Family::of(&self.sums.of_pair([first, second]), &self.permuter, part)
        };
        let family = match pairs.len() {
            0 => return Ok(()),
            1 => groups,
            _ => Family::joined(&pairs.par_iter().map(test).collect::<Result<Vec<_>>>()?),
        };
        let floor = |measure| model.measures.number(measure).unwrap_or(0.0);
        let mut findings = family.findings(floor(Measure::PEqual), floor(Measure::PProportional));
        let least_p =
            pairs.iter().map(|&pair| self.least_p_value(&self.sums.design.of_pair(pair).0));
        let least_p = Array1::from_iter(least_p);
        findings.p_equal.zip_mut_with(&least_p, |p_value, &least| *p_value = p_value.max(least));
        findings.p_shapes.zip_mut_with(&least_p, |p_value, &least| *p_value = p_value.max(least));

        for at in clearest_in_shape(&findings, &family) {
            let scores = family.at_one_size.of_column(at).to_vec();
            let view = self.sums.views.of_shapes().nth(argsort_descending(&scores)[0]);
            let sums = self.sums.of_pair(by_name(pairs[at]));
            let found = contrast(&sums, view.expect("each score has a view"), &self.modes, at)?;
            let is_by_name = pairs[at] == by_name(pairs[at]);
            model.contrasts.push(if is_by_name { found } else { found.reversed() });
        }
        let variances = &self.squares / &self.freedom;
        let size_ratios = pairs.iter().map(|&[one, other]| variances[one] / variances[other]);
        for (measure, values) in [
            (Measure::PairSizeRatio, size_ratios.collect()),
            (Measure::PairPProportional, findings.p_proportional()),
            (Measure::PairPEqual, findings.p_equal),
            (Measure::PairLeastPValue, least_p),
            (Measure::PairScore, findings.score),
        ] {
            model.measures.set_arrays(measure, [values.mapv(finite_or_nan)]);
        }
        Ok(())
    }

    fn least_p_value(&self, design: &Design) -> f64 {
        design.least_p_value().max((self.permuter.permutations as f64 + 1.0).recip())
    }

    /// Tells the `model` what its tests could not see.
    fn note_limits(&self, model: &mut Model) {
        if self.sums.views.of_shapes().next().is_none() {
            let note = "Along a single direction a covariance is only a size, so proportionality and common axes are not tested.";
            model.test_notes.push(note.into());
        }
        if let apart @ [_, ..] = &self.sums.design.groups_apart()[..] {
            let names = names_of(apart.iter().map(|&at| self.tested[at]), model);
            model.note_of_tests(Warning::GroupsApart(names));
        }
        let permutations = self.permuter.permutations;
        if (permutations as f64 + 1.0).recip() > LEVEL {
            model.note_of_tests(Warning::FewPermutations(permutations));
        }
        let least = self.sums.design.least_p_value();
        if least > LEVEL {
            model.note_of_tests(Warning::FewSubjects(least));
        }
    }
}

/// The pairs whose shapes differ, the clearest first, as far as they get contrasts.
fn clearest_in_shape(findings: &Findings, family: &Family) -> Vec<usize> {
    let p_values = findings.p_proportional();
    let scores = family.at_one_size.observed.fold_axis(Axis(0), f64::NAN, |most, &z| most.max(z));
    let mut pairs = argsort_descending(&scores.to_vec());
    pairs.retain(|&at| p_values[at] <= LEVEL);
    pairs.sort_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    pairs.truncate(MOST_CONTRASTS);
    pairs
}

/// The least of the `p_values` that are not NaN, or NaN if there is none.
fn least(p_values: impl Iterator<Item = f64>) -> f64 {
    p_values.fold(f64::NAN, f64::min)
}
