//! Exactness by arithmetic, for a floor in several runs.

use proptest::prelude::*;

use super::*;
use crate::hull::{Cells, total_areas};
use crate::rng::Key;
use crate::survey::shape::Survey;
use crate::target::{Density, Domain, Interpolation, LogDensity, Oracle, REAL_LINE, Tabulated};
use crate::testing::seeded;

#[derive(Clone)]
struct Case {
    logpdf: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    tiling: Arc<Tiling>,
    domain: Domain,
}

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} edges on {:?}", self.tiling.edges.len(), self.domain)
    }
}

impl Case {
    /// `table` stands in for a survey of `logpdf`.
    fn new(
        logpdf: impl Fn(f64) -> f64 + Clone + Send + Sync + 'static,
        table: Option<Tabulated>,
        domain: Domain,
        doublings: u32,
    ) -> Self {
        let (target, mut watch) = (Density::new(logpdf.clone(), domain).unwrap(), || Ok(()));
        let oracle = &mut Oracle::new(&target, &mut watch);
        let cells: Arc<dyn Cells> = match table {
            Some(table) => Arc::new(table),
            None => Arc::new(Survey::new(&target, 0).run(oracle).unwrap()),
        };
        let (envelope, slots) = (total_areas(&*cells, domain)[1], FEWEST_SLOTS << doublings);
        Self {
            logpdf: Arc::new(logpdf),
            tiling: Arc::new(Tiling::new(cells, domain, envelope, slots, oracle).unwrap()),
            domain,
        }
    }

    /// In the tiling's unit, by the system's library.
    fn height(&self, x: f64) -> f64 {
        ((self.logpdf)(x) - self.tiling.cells.log_unit()).exp()
    }

    /// As the kernel sees them: the slots that are not void, from left to right.
    fn rectangles(&self) -> Vec<Domain> {
        let edges = &self.tiling.edges;
        let slots = (0..edges.len() - 1).filter(|&slot| !Lookup::new(edges).draw(slot as u64).1);
        let mut rectangles: Vec<_> = slots.map(|slot| (edges[slot], edges[slot + 1])).collect();
        rectangles.sort_by(|a, b| a.0.total_cmp(&b.0));
        rectangles
    }

    /// The area of a slot as the remainder's probabilities imply it, and each region's area.
    fn slot_and_region_areas(&self) -> (f64, Vec<f64>) {
        let (tiling, probabilities) = (&self.tiling, self.tiling.alias.probabilities());
        let free = (tiling.edges.len() - 1 - self.rectangles().len()) as f64;
        let boxed: f64 = tiling.boxes.iter().map(|tile| tile.area()).sum();
        let slot = boxed / (free * probabilities[..tiling.boxes.len()].iter().sum::<f64>());
        (
            slot,
            probabilities.iter().map(|p| p * free * slot).collect(),
        )
    }
}

/// Normals with a pole or a heavy tail among them, or a rough table with gaps.
fn cases() -> impl Strategy<Value = Case> {
    let normals = proptest::collection::vec((-20.0..20.0, 0.2..3.0, 0.05..1.0), 1..5);
    let surveyed = (normals, 0.1..0.9f64, any::<bool>(), 0..8u32);
    let surveyed = surveyed.prop_map(|(normals, power, has_pole, doublings)| {
        let logpdf = move |x: f64| {
            let bump = |&(mean, sd, height): &(f64, f64, f64)| {
                height * (-0.5 * ((x - mean) / sd).powi(2)).exp()
            };
            let pole = if has_pole { x.abs().powf(-power) } else { 1.0 };
            (normals.iter().map(bump).sum::<f64>() + 0.1 * pole / (1.0 + x * x)).ln()
        };
        Case::new(logpdf, None, REAL_LINE, doublings)
    });
    let rows = (0.01..2.0f64, prop_oneof![1 => Just(0.0), 4 => 0.1..3.0]);
    let rows = proptest::collection::vec(rows, 2..300);
    let tabulated = (rows, any::<bool>(), 0.0..1.0f64, 0..8u32);
    let tabulated = tabulated.prop_map(|(rows, is_step, cut, doublings)| {
        let sums = rows.iter().scan(0.0, |sum, row| {
            *sum += row.0;
            Some(*sum)
        });
        let x: Vec<_> = [-1.0].into_iter().chain(sums).collect();
        let pdf: Vec<_> = [1.0]
            .into_iter()
            .chain(rows.iter().map(|row| row.1))
            .collect();
        let table = match is_step {
            true => Tabulated::new(&x, &pdf[..rows.len()], Interpolation::Step),
            false => Tabulated::new(&x, &pdf, Interpolation::Linear),
        };
        let (table, domain) = (table.unwrap(), (cut - 1.0, x[rows.len()]));
        let own = table.clone();
        Case::new(
            move |x| own.value_at(x).unwrap(),
            Some(table),
            domain,
            doublings,
        )
    });
    prop_oneof![surveyed, tabulated]
}

/// Points inside an interval, near both its ends too.
fn across((left, right): Domain) -> impl Iterator<Item = f64> {
    let shares = [1e-6, 0.13, 0.5, 0.77, 1.0 - 1e-6].into_iter();
    let points = shares.map(move |share| left + share * (right - left));
    points.filter(move |&x| left < x && x < right)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: seeded().cases / 2, ..seeded() })]

    #[test]
    fn rectangles_are_apart_and_under_the_density(case in cases()) {
        let (rectangles, (slot, _)) = (case.rectangles(), case.slot_and_region_areas());
        prop_assert!(rectangles.windows(2).all(|pair| pair[0].1 <= pair[1].0));
        let edges = case.tiling.cells.edges();
        for &(left, right) in &rectangles {
            prop_assert!(case.domain.0 < left && right < case.domain.1);
            let inner = edges[edges.partition_point(|&x| x <= left)..].iter();
            let inner = inner.copied().take_while(|&x| x < right);
            for x in across((left, right)).chain(inner) {
                prop_assert!(slot / (right - left) <= case.height(x) * (1.0 + 1e-9), "at {x}");
            }
        }
    }

    #[test]
    fn the_remainders_weights_are_its_areas(case in cases()) {
        let (tiling, (slot, weighted)) = (&case.tiling, case.slot_and_region_areas());
        let boxes = tiling.boxes.iter().map(|b| (b.right - b.left) * (b.top - b.bottom));
        let laws = tiling.laws.iter().map(|law| (law.log_mass - tiling.cells.log_unit()).exp());
        prop_assert_eq!(weighted.len(), tiling.boxes.len() + tiling.laws.len() + 1);
        for (weighted, area) in weighted.iter().zip(boxes.chain(laws)) {
            prop_assert!((weighted - area).abs() <= 1e-9 * area + 1e-12 * slot);
        }
    }

    #[test]
    fn the_region_under_the_density_is_covered_once(case in cases()) {
        let (tiling, (slot, _)) = (&case.tiling, case.slot_and_region_areas());
        let rectangles = case.rectangles();
        prop_assert!(tiling.boxes.windows(2).all(|pair| pair[0].right <= pair[1].left));
        let cells = crate::hull::parts_within(tiling.cells.edges(), case.domain);
        // A pole rises above any ceiling, in a last cell that holds next to nothing.
        let cells = cells.filter(|&(cell, part)| {
            tiling.cells.power_law(cell).is_none() && tiling.cells.areas(cell, part)[1] > 1e-9 * slot
        });
        for x in cells.map(|(_, part)| part).chain(rectangles.clone()).flat_map(across) {
            let under = rectangles.get(rectangles.partition_point(|ends| ends.1 <= x));
            let floor = under.filter(|ends| ends.0 <= x).map_or(0.0, |e| slot / (e.1 - e.0));
            let tile = tiling.boxes.get(tiling.boxes.partition_point(|tile| tile.right <= x));
            let tile = tile.filter(|tile| tile.left <= x);
            let (bottom, top) = tile.map_or((floor, floor), |tile| (tile.bottom, tile.top));
            prop_assert!((bottom - floor).abs() <= 1e-9 * floor, "at {x}");
            prop_assert!(top >= case.height(x) * (1.0 - 1e-9), "at {x}");
        }
    }

    #[test]
    fn a_draw_is_inside_the_support_and_a_doubt_between_its_cells_bounds(case in cases()) {
        let mut rng = Key::from_seed(1).scalar(0);
        for _ in 0..20_000 {
            match case.tiling.draw(&mut rng) {
                Outcome::Accepted(x) => prop_assert!(case.height(x) > 0.0 && x > case.domain.0),
                Outcome::Doubtful(Point { t, log_height, fine_hull_gap }) => {
                    prop_assert_eq!(Some(fine_hull_gap), case.tiling.cells.cell_of(t));
                    let [squeeze, envelope] = case.tiling.cells.log_bounds(fine_hull_gap, t);
                    prop_assert!((squeeze - 1e-9..=envelope + 1e-9).contains(&log_height));
                }
            }
        }
    }
}

#[test]
fn a_floor_under_distant_modes_has_several_runs_and_most_of_the_slots() {
    let logpdf = |x: f64| (-0.5 * x * x).max(-0.5 * (x - 50.0).powi(2));
    let rectangles = Case::new(logpdf, None, REAL_LINE, 7).rectangles();
    assert!(
        rectangles
            .windows(2)
            .any(|pair| pair[1].0 - pair[0].1 > 40.0)
    );
    assert!(rectangles.len() > MOST_SLOTS * 98 / 100);
}
