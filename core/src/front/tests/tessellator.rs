//! The tessellator, against the spec's counts and its rules of invariance.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spirv_vs::Spacing;

use crate::front::tessellator::{Domain, Mode, Tessellator};

const ONE: i64 = 1 << 24;
type Point = [i64; 2];

#[derive(Clone, Copy, Debug)]
struct Case {
    mode: Mode,
    outer: [f32; 4],
    inner: [f32; 2],
}

fn random_level(rng: &mut Rng) -> f32 {
    let whole = rng.u32(1..12) as f32;
    match rng.u32(..20) {
        0 => rng.choice([0.1, 62.5, 63.0, 64.0, 1e30, f32::INFINITY]).unwrap(),
        1..=4 => 1.0,
        5..=7 => whole.next_up(),
        8..=12 => whole,
        _ => whole + rng.f32(),
    }
}

fn cases(seed: u64) -> impl Iterator<Item = Case> {
    let mut rng = Rng::with_seed(seed);
    (0..600).map(move |case| {
        let domain = rng.choice([Domain::Triangle, Domain::Quad]).unwrap();
        let spacing = rng.choice([Spacing::Equal, Spacing::FractionalEven, Spacing::FractionalOdd]).unwrap();
        let mode = Mode { domain, spacing, points: false, reversed: rng.bool() };
        let mut level = |_| if case < 20 { 1.0 } else { random_level(&mut rng) };
        Case { mode, outer: [0; 4].map(&mut level), inner: [0; 2].map(&mut level) }
    })
}

fn segments(level: f32, spacing: Spacing) -> usize {
    match spacing {
        Spacing::Equal => level.clamp(1.0, 64.0).ceil() as usize,
        Spacing::FractionalEven => 2 * (level.clamp(2.0, 64.0) / 2.0).ceil() as usize,
        Spacing::FractionalOdd => 2 * ((level.clamp(1.0, 63.0) - 1.0) / 2.0).ceil() as usize + 1,
    }
}

impl Case {
    fn tessellate(&self, tessellator: &mut Tessellator) -> (Vec<Point>, Vec<[u16; 3]>) {
        let pattern = tessellator.tessellate(self.mode, self.outer, self.inner).unwrap();
        let exact = |coordinate: f32| {
            let scaled = coordinate * ONE as f32;
            assert!(scaled.fract() == 0.0 && (0.0..=1.0).contains(&coordinate), "{self:?}");
            scaled as i64
        };
        (pattern.u.iter().zip(&pattern.v).map(|(&u, &v)| [exact(u), exact(v)]).collect(), pattern.primitives.clone())
    }

    fn edges(&self) -> usize {
        if self.mode.domain == Domain::Quad { 4 } else { 3 }
    }

    /// How far along outer edge `edge` a point lies, if it is on it.
    fn along(&self, edge: usize, [u, v]: Point) -> Option<i64> {
        match (edge, self.mode.domain) {
            (0, _) => (u == 0).then_some(v),
            (1, _) => (v == 0).then_some(u),
            (2, Domain::Triangle) => (u + v == ONE).then_some(u),
            (2, _) => (u == ONE).then_some(v),
            _ => (v == ONE).then_some(u),
        }
    }
}

#[test]
fn triangles_cover_the_domain_once_and_their_points_are_as_many_as_the_spec_says() {
    let mut tessellator = Tessellator::default();
    for case in cases(1) {
        let (points, triangles) = case.tessellate(&mut tessellator);
        let (mut twice_area, mut edges) = (0, BTreeSet::new());
        for triangle in &triangles {
            let [a, b, c] = triangle.map(|vertex| points[usize::from(vertex)]);
            let area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]);
            let area = if case.mode.reversed { -area } else { area };
            assert!(area >= 0, "{case:?}");
            twice_area += area;
            assert!((0..3).all(|n| edges.insert((triangle[n], triangle[(n + 1) % 3]))), "{case:?}");
        }
        assert_eq!(twice_area, ONE * ONE * (case.edges() as i64 - 2), "{case:?}");

        let spacing = case.mode.spacing;
        let border: usize = case.outer[..case.edges()].iter().map(|&level| segments(level, spacing)).sum();
        assert_eq!(edges.iter().filter(|&&(from, to)| !edges.contains(&(to, from))).count(), border, "{case:?}");
        let is_undivided = border == case.edges() && case.inner[..case.edges() - 2].iter().all(|&level| level <= 1.0);
        let [m, n] = case.inner.map(|level| segments(level.max(1.5), spacing));
        let interior = match case.mode.domain {
            _ if is_undivided => 0,
            Domain::Quad => (m - 1) * (n - 1),
            _ => (1..=m / 2).map(|ring| (3 * (m - 2 * ring)).max(1)).sum(),
        };
        assert_eq!(points.len(), border + interior, "{case:?}");
        let as_points = Case { mode: Mode { points: true, ..case.mode }, ..case }.tessellate(&mut tessellator);
        assert_eq!((as_points.1.len(), as_points.0), (points.len(), points));
    }
}

#[test]
fn an_edge_is_symmetric_and_depends_on_its_level_and_spacing_alone() {
    let (mut tessellator, mut known) = (Tessellator::default(), BTreeMap::new());
    for case in cases(2) {
        let (points, _) = case.tessellate(&mut tessellator);
        // Odd spacing with an inner level of one puts interior points on the edges, as the spec allows.
        let has_strays = case.mode.spacing == Spacing::FractionalOdd && case.inner.iter().any(|&level| level <= 1.0);
        for edge in (0..case.edges()).filter(|_| !has_strays) {
            let along: BTreeSet<i64> = points.iter().filter_map(|&point| case.along(edge, point)).collect();
            assert_eq!(along.len(), segments(case.outer[edge], case.mode.spacing) + 1, "{case:?}");
            assert!(along.iter().all(|at| along.contains(&(ONE - at))), "{case:?}");
            let key = (case.outer[edge].to_bits(), case.mode.spacing as u8);
            assert_eq!(known.entry(key).or_insert(along.clone()), &along, "{case:?}");
        }
    }
}

#[test]
fn interior_triangles_ignore_the_outer_levels_and_the_winding() {
    let mut tessellator = Tessellator::default();
    for (case, other) in cases(3).zip(cases(4).skip(10)) {
        let mut interior = |case: Case| -> BTreeSet<BTreeSet<Point>> {
            let (points, triangles) = case.tessellate(&mut tessellator);
            let is_inside = |&point: &Point| (0..case.edges()).all(|edge| case.along(edge, point).is_none());
            let corners = |triangle: &[u16; 3]| BTreeSet::from(triangle.map(|vertex| points[usize::from(vertex)]));
            triangles.iter().map(corners).filter(|corners| corners.iter().all(is_inside)).collect()
        };
        let changed = Case { mode: Mode { reversed: other.mode.reversed, ..case.mode }, outer: other.outer, ..case };
        assert_eq!(interior(case), interior(changed), "{case:?}");
    }
}

#[test]
fn isolines_and_fractional_segments_lie_where_they_should() {
    let mode = Mode { domain: Domain::Isolines, spacing: Spacing::FractionalOdd, points: false, reversed: true };
    let mut tessellator = Tessellator::default();
    let pattern = tessellator.tessellate(mode, [1.5, 2.0, 0.0, f32::NAN], [f32::NAN; 2]).unwrap();
    assert_eq!(pattern.u, [0.0, 0.25, 0.75, 1.0, 0.0, 0.25, 0.75, 1.0]);
    assert_eq!(pattern.v, [0.0, 0.0, 0.0, 0.0, 0.5, 0.5, 0.5, 0.5]);
    assert_eq!(pattern.primitives, [0, 1, 2, 4, 5, 6].map(|start| [start, start + 1, start + 1]));
}

#[test]
fn only_a_relevant_outer_level_discards_a_patch() {
    let mut tessellator = Tessellator::default();
    for (domain, relevant) in [(Domain::Isolines, 2), (Domain::Triangle, 3), (Domain::Quad, 4)] {
        let mode = Mode { domain, spacing: Spacing::Equal, points: false, reversed: false };
        for (edge, bad) in (0..4).flat_map(|edge| [0.0, -1.0, f32::NAN].map(|bad| (edge, bad))) {
            let outer = std::array::from_fn(|n| if n == edge { bad } else { 2.0 });
            assert_eq!(tessellator.tessellate(mode, outer, [bad; 2]).is_none(), edge < relevant);
        }
    }
}
