//! Each check holds on made-up rows that bear every claim out, and fails once they are spoilt.

use mcca::{Init, Method, Update};

use super::claims::check;
use crate::keys::{Dataset, Ranks, SetId};
use crate::rows::{BoundsRow, ContractionRow, InitRow, ObjectiveRow, RerRow, Run, Tables, Verdict};

fn agreeable() -> Tables {
    let mut tables = Tables::default();
    for (groups, step) in
        [10, 20, 40].into_iter().flat_map(|groups| (0..=10).map(move |step| (groups, step)))
    {
        let cr = 0.01 + f64::from(step) / 100.0;
        let set = SetId { dataset: Dataset::Orl, groups, samples_per_group: Some(10) };
        // MPCA crosses CCA at a CR of 0.0115 + groups / 1000.
        let mpca = 0.5115 + groups as f64 / 1000.0 - cr;
        for (method, rer) in
            [(Method::Mcca, 0.1), (Method::Mpca, mpca), (Method::Cca, 0.5), (Method::Pca, 0.9)]
        {
            let ranks = Ranks(vec![1 + step as usize]);
            tables.rer.push(RerRow {
                set: set.clone(),
                method,
                ranks,
                parameters: if method.keeps_modes() { 1 } else { 10 },
                cr,
                rer,
                iterations: 2,
                converged: true,
            });
        }
    }
    let alpha = |rank| 1.0 - 0.5f64.powi(rank as i32);
    for (rank_1, rank_2) in (1..=12).flat_map(|r1| (1..=12).map(move |r2| (r1, r2))) {
        let (alpha_1, alpha_2) = (alpha(rank_1), alpha(rank_2));
        tables.contraction.push(ContractionRow {
            dataset: Dataset::Orl,
            groups: 20,
            rank_1,
            rank_2,
            alpha_1,
            alpha_2,
        });
    }
    for (groups, update) in
        [(3, Update::Published), (10, Update::Published), (10, Update::Sequential)]
    {
        for (init, rank) in [Init::Qp, Init::Fix, Init::Random]
            .into_iter()
            .flat_map(|init| (1..=10).map(move |rank| (init, rank)))
        {
            let run = Run { dataset: Dataset::Orl, groups, update, init, rank };
            let (alpha, iterations) = if init == Init::Qp { (0.9, 10.0) } else { (0.8, 11.0) };
            tables.initialization.push(InitRow {
                run: run.clone(),
                trials: 1,
                alpha_1: alpha,
                alpha_2: alpha,
                iterations,
                iterations_sd: 0.0,
                covariance_error: 0.1,
                alpha_1_sd: 0.0,
                alpha_2_sd: 0.0,
                first_objective: 0.85,
                first_objective_sd: 0.0,
                best_objective: 0.9,
            });
            tables.bounds.push(BoundsRow {
                run: run.clone(),
                mode: 1,
                lower: 0.64,
                upper: 0.8,
                at_start: 0.7,
                at_end: 0.75,
            });
            tables.objective.extend((0..3).map(|sweep| ObjectiveRow {
                run: run.clone(),
                sweep,
                objective: alpha - 0.1 / (1 + sweep) as f64,
            }));
        }
    }
    tables
}

fn verdict(claim: usize, spoil: impl FnOnce(&mut Tables)) -> Verdict {
    let mut tables = agreeable();
    spoil(&mut tables);
    check(&tables)[claim].verdict
}

fn set_rer(tables: &mut Tables, method: Method, rer: impl Fn(&RerRow) -> f64) {
    tables.rer.iter_mut().filter(|row| row.method == method).for_each(|row| row.rer = rer(row));
}

fn set_qp(tables: &mut Tables, groups: usize, change: impl Fn(&mut InitRow)) {
    tables
        .initialization
        .iter_mut()
        .filter(|row| row.run.init == Init::Qp && row.run.groups >= groups)
        .for_each(change);
}

#[test]
fn every_claim_holds_on_agreeable_rows_and_none_without_rows() {
    assert!(check(&agreeable()).iter().all(|row| row.verdict == Verdict::Holds));
    assert!(check(&Tables::default()).iter().all(|row| row.verdict == Verdict::Fails));
}

#[test]
fn a_rival_below_mcca() {
    assert_eq!(verdict(0, |tables| tables.rer[3].rer = 0.05), Verdict::Partly);
    assert_eq!(verdict(0, |tables| set_rer(tables, Method::Mcca, |_| 0.95)), Verdict::Fails);
    // A dip between two of MCCA's points shows only by interpolation.
    let between = |tables: &mut Tables| {
        tables.rer.insert(4, RerRow { cr: 0.015, rer: 0.05, ..tables.rer[3].clone() })
    };
    assert_eq!(verdict(0, between), Verdict::Partly);
}

#[test]
fn cca_never_ahead_always_ahead_or_ahead_at_large_cr() {
    assert_eq!(verdict(1, |tables| set_rer(tables, Method::Cca, |_| 0.8)), Verdict::Fails);
    assert_eq!(verdict(1, |tables| set_rer(tables, Method::Cca, |_| 0.2)), Verdict::Fails);
    assert_eq!(
        verdict(1, |tables| set_rer(tables, Method::Cca, |row| if row.cr > 0.1 {
            0.2
        } else {
            0.5
        })),
        Verdict::Fails
    );
    assert_eq!(
        verdict(1, |tables| set_rer(tables, Method::Mpca, |row| 0.595 - row.cr)),
        Verdict::Fails
    );
}

#[test]
fn a_crossing_that_moves_down() {
    assert_eq!(
        verdict(2, |tables| set_rer(tables, Method::Mpca, |row| 0.565
            - row.set.groups as f64 / 1000.0
            - row.cr)),
        Verdict::Fails
    );
}

#[test]
fn alphas_that_drift_or_stay_low() {
    assert_eq!(verdict(3, |tables| tables.contraction[5].alpha_1 += 1e-9), Verdict::Fails);
    assert_eq!(verdict(3, |tables| tables.contraction[5].alpha_2 += 1e-9), Verdict::Fails);
    assert_eq!(verdict(4, |tables| tables.contraction[143].alpha_2 = 0.98), Verdict::Partly);
    assert_eq!(
        verdict(4, |tables| tables.contraction.iter_mut().for_each(|row| row.alpha_1 *= 0.9)),
        Verdict::Fails
    );
}

#[test]
fn a_qp_start_that_is_worse_or_slower() {
    assert_eq!(verdict(5, |tables| set_qp(tables, 3, |row| row.alpha_2 = 0.7)), Verdict::Fails);
    assert_eq!(verdict(5, |tables| tables.initialization[0].alpha_1 = 0.7), Verdict::Partly);
    assert_eq!(verdict(6, |tables| set_qp(tables, 3, |row| row.iterations = 12.0)), Verdict::Fails);
    assert_eq!(
        verdict(7, |tables| set_qp(tables, 10, |row| row.iterations = 20.0)),
        Verdict::Fails
    );
    assert_eq!(verdict(7, |tables| set_qp(tables, 10, |row| row.iterations = 5.0)), Verdict::Fails);
}

#[test]
fn one_exception_refutes_a_theorem() {
    assert_eq!(verdict(8, |tables| tables.bounds[0].at_start = 0.6), Verdict::Fails);
    assert_eq!(verdict(8, |tables| tables.bounds[0].at_end = 0.81), Verdict::Fails);
    let fall = |update| {
        move |tables: &mut Tables| {
            tables.objective.iter_mut().find(|row| row.run.update == update).unwrap().objective =
                0.99
        }
    };
    assert_eq!(
        [9, 10].map(|claim| verdict(claim, fall(Update::Sequential))),
        [Verdict::Fails, Verdict::Holds]
    );
    assert_eq!(
        [9, 10].map(|claim| verdict(claim, fall(Update::Published))),
        [Verdict::Holds, Verdict::Fails]
    );
}

#[test]
fn a_qp_start_far_from_the_best_objective() {
    let start_low = |tables: &mut Tables| set_qp(tables, 3, |row| row.first_objective = 0.6);
    assert_eq!(verdict(11, start_low), Verdict::Fails);
    // A better optimum that only another start finds counts against QP too.
    let other_ends_higher = |tables: &mut Tables| tables.initialization[10].best_objective = 0.99;
    assert_eq!(verdict(11, other_ends_higher), Verdict::Partly);
}

#[test]
fn tensor_methods_that_store_nearly_as_much() {
    assert_eq!(verdict(12, |tables| tables.rer[0].parameters = 6), Verdict::Partly);
    let all_alike = |tables: &mut Tables| tables.rer.iter_mut().for_each(|row| row.parameters = 6);
    assert_eq!(verdict(12, all_alike), Verdict::Fails);
}
