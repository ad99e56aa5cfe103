use proptest::prelude::*;

use super::*;
use crate::adapt::{Method, Rule, Stats};
use crate::rng::Key;
use crate::target::{Oracle, REAL_LINE};
use crate::testing::{Concave, concave, seeded};

fn assert_bounds(hull: &Hull, function: &Concave) {
    for x in function.points() {
        let (gap, value) = (hull.gap_of(x), function.value(x));
        let rounding = 1e-10 * (1.0 + value.abs());
        assert!(
            hull.log_squeeze(gap, x) <= value + rounding,
            "squeeze at {x}"
        );
        assert!(
            hull.log_envelope(gap, x) >= value - rounding,
            "envelope at {x}"
        );
    }
}

fn methods() -> impl Strategy<Value = Method> {
    proptest::sample::select(&[Method::Cars, Method::CarsEager, Method::Ars, Method::Rs][..])
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn pieces_tile_the_domain(function in concave(), count in 2..200usize) {
        let mut end = function.domain.0;
        for piece in function.hull(count).pieces() {
            prop_assert_eq!(piece.left, end);
            prop_assert!(piece.right >= end);
            end = piece.right;
        }
        prop_assert_eq!(end, function.domain.1);
    }

    #[test]
    fn adapting_keeps_the_bounds_and_never_raises_the_area(
        function in concave(),
        count in 3..20usize,
        method in methods(),
    ) {
        let (target, mut hull, mut watch) = (function.target(), function.hull(count), || Ok(()));
        let (oracle, mut rng) = (&mut Oracle::new(&target, &mut watch), Key::from_seed(1).scalar(0));
        let rule = Rule { method, free_count: false };
        assert_bounds(&hull, &function);
        for _ in 0..300 {
            let before = hull.clone();
            rule.draw(&mut hull, &mut rng, oracle, &mut Stats::default()).unwrap();
            if method == Method::Ars {
                prop_assert!(hull.log_area_over(&before) <= 1e-6);
            } else {
                prop_assert_eq!(hull.len(), count);
                prop_assert!(hull.log_area_over(&before) <= 1e-13);
            }
        }
        assert_bounds(&hull, &function);
        // Local updates leave what building afresh would.
        let mut rebuilt = hull.clone();
        rebuilt.rebuild();
        rebuilt.weigh(hull.reference);
        prop_assert_eq!(rebuilt.cumulative, hull.cumulative);
    }

    #[test]
    fn inversion_splits_a_piece_by_area(
        slope in prop_oneof![Just(0.0), -1e-12..1e-12, -30.0..30.0],
        width in 0.01..5.0,
        u in 0.001..0.999,
    ) {
        let piece = Piece::new(&Line { at: 0.3, value: 1.0, slope }, 0.0, width);
        // The integral of e^(slope t) from zero, by the system's library.
        let integral = |t: f64| if slope == 0.0 { t } else { (slope * t).exp_m1() / slope };
        let area = (1.0 - 0.3 * slope).exp() * integral(width);
        prop_assert!((piece.area(0.0) / area - 1.0).abs() < 1e-10);
        prop_assert!((integral(piece.quantile(u)) / integral(width) - u).abs() < 1e-12);
    }
}

#[test]
fn selection_never_picks_an_empty_piece() {
    let nodes = [1.0, 2.0, 3.0].map(|t| Node::new(t, -t, -1.0));
    let hull = Hull::new(true, (0.0, f64::INFINITY), nodes.to_vec());
    let boundaries = hull.cumulative.iter().map(|area| area / hull.area());
    for u in boundaries.flat_map(|u| [u.next_down(), u, u.next_up()]) {
        let (_, piece) = hull.select(u.clamp(0.0, 1f64.next_down()));
        assert!(piece.left < piece.right);
    }
}

#[test]
fn a_node_beside_another_does_not_spoil_the_secants() {
    let node = |t: f64| Node::new(t, -t * t, 0.0);
    let mut hull = Hull::new(false, REAL_LINE, [-1.0, 0.0, 1.0].map(node).to_vec());
    let before = hull.clone();
    for t in [1.0 + 1e-9, 1.0 - 1e-9, 1e-8] {
        hull.insert(node(t));
        assert!(hull.log_area_over(&before) <= 1e-6, "after {t}");
    }
}
