//! How the four methods relate to each other.

use baselines::{Cca, Mpca, Pca, rank_for_variance};
use mcca_core::{Centring, Groups, Mcca, Statistics};
use proptest::prelude::*;
use test_support::{config, distance, random_groups};

fn centring() -> impl Strategy<Value = Centring> {
    prop_oneof![Just(Centring::Group), Just(Centring::Global)]
}

proptest! {
    #![proptest_config(config())]

    /// The wide cases also check that CCA in the span of the samples equals CCA on P x P
    /// covariances.
    #[test]
    fn mcca_with_one_mode_gives_ccas_solution(seed: u64, width in 4..40usize, rank in 1..4usize) {
        let groups = random_groups(seed, &[width]);
        let equal = groups.select(|_, _| 0..6)?;
        // With equal groups, CCA's start is PCA on group means.
        let start = Pca::new(rank).centring(Centring::Group).fit(&equal)?.projection;
        let cca = Cca::new(rank).fit(&equal)?;
        let mcca = Mcca::new([rank]).start_from(start.bases()).tolerance(0.0);
        let mcca = mcca.max_iterations(cca.iterations).fit(&equal)?;
        prop_assert!(distance(&mcca.projection.bases()[0], &cca.projection.bases()[0]) < 1e-8);

        // With unequal groups, a sweep of MCCA from CCA's basis is CCA's next sweep.
        let cca = |sweeps| {
            let settings = Cca::new(rank).tolerance(0.0).max_iterations(sweeps);
            settings.fit(&groups).unwrap().projection
        };
        let one_sweep = Mcca::new([rank]).start_from(cca(2).bases()).max_iterations(1);
        let next = one_sweep.fit(&groups)?.projection;
        prop_assert!(distance(&next.bases()[0], &cca(3).bases()[0]) < 1e-8);
    }

    #[test]
    fn mpca_with_one_mode_is_pca(
        seed: u64,
        width in 4..40usize,
        rank in 1..4usize,
        centring in centring(),
    ) {
        let groups = random_groups(seed, &[width]);
        let larger = Pca::new(rank + 1).centring(centring).fit(&groups)?.projection;
        let pca = larger.truncate(&[rank])?;
        let mpca = Mpca::new([rank]).centring(centring).fit(&groups)?.projection;
        prop_assert!(distance(&pca.bases()[0], &mpca.bases()[0]) < 1e-8);
        prop_assert!((pca.rer(&groups)? - mpca.rer(&groups)?).abs() < 1e-12);
    }

    #[test]
    fn more_sweeps_of_mpca_never_raise_its_error(seed: u64, centring in centring()) {
        let groups = random_groups(seed, &[4, 5, 3]);
        let mpca = Mpca::new([2, 3, 2]).centring(centring).tolerance(0.0);
        let rers = [1, 2, 6].map(|sweeps| {
            let fit = mpca.clone().max_iterations(sweeps).fit(&groups).unwrap();
            fit.projection.rer(&groups).unwrap()
        });
        prop_assert!(rers[1] <= rers[0] + 1e-14 && rers[2] <= rers[1] + 1e-14);
    }

    #[test]
    fn variance_picks_one_rank_on_either_side(seed: u64, width in 4..60usize, share in 0.1..1.0) {
        let groups: Groups = random_groups(seed, &[width]);
        let by_mode = Statistics::from_groups(&groups)?.ranks_for_variance(share)?;
        prop_assert_eq!(rank_for_variance(&groups, share)?, by_mode[0]);
    }
}
