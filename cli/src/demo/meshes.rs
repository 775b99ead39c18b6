//! The demo's own shapes.

use std::f32::consts::TAU;

use client::glam::{Vec2, Vec3, vec2, vec3};
use client::mesh::Mesh;
use libm::{cosf, sinf};

/// The height of [`column`].
pub const COLUMN_HEIGHT: f32 = 4.2;

/// A mesh from positions alone: normals come from differences a small step apart.
fn surface(columns: u32, rows: u32, position: impl Fn(f32, f32) -> Vec3) -> Mesh {
    const STEP: f32 = 1e-3;
    Mesh::parametric(columns, rows, |u, v| {
        let along_u = position(u + STEP, v) - position(u - STEP, v);
        let along_v = position(u, v + STEP) - position(u, v - STEP);
        (position(u, v), along_u.cross(along_v).normalize_or(Vec3::Y))
    })
}

/// The point at a radius and a height, some turns around the y axis from the z axis.
pub fn around(turns: f32, place: Vec2) -> Vec3 {
    vec3(place.x * sinf(turns * TAU), place.y, place.x * cosf(turns * TAU))
}

/// Sweeps an outline of radii and heights around the y axis, with a crease at each of its corners.
fn lathe(segments: u32, outline: &[[f32; 2]]) -> Mesh {
    let mut mesh = Mesh::default();
    for edge in outline.windows(2) {
        let (from, to) = (Vec2::from(edge[0]), Vec2::from(edge[1]));
        let outward = -(to - from).perp().normalize();
        let mut band = Mesh::parametric(segments, 1, |u, v| (around(u, from.lerp(to, v)), around(u, outward)));
        // Projecting at a slant gives the walls and the tops a texture with no seam.
        for vertex in &mut band.vertices {
            vertex.uv = [vertex.position.x + 0.6 * vertex.position.y, vertex.position.z - 0.8 * vertex.position.y];
        }
        mesh.append(&band);
    }
    mesh
}

/// A fluted shaft with a base and a capital, standing on the origin.
pub fn column() -> Mesh {
    const FLUTES: u32 = 16;
    const SHAFT: [f32; 2] = [0.3, COLUMN_HEIGHT - 0.3];
    let [bottom, top] = SHAFT;
    let mut column = surface(FLUTES * 5, 6, |u, v| {
        let groove = sinf(u * FLUTES as f32 * TAU / 2.0).abs();
        around(u, vec2(0.33 - 0.06 * v * v - 0.025 * groove, bottom + (top - bottom) * v))
    });
    let base = [[0.48, 0.0], [0.48, 0.14], [0.41, 0.15], [0.44, 0.21], [0.41, 0.27], [0.3, bottom + 0.01]];
    let capital =
        [[0.24, top], [0.31, top], [0.31, top + 0.06], [0.42, top + 0.19], [0.46, top + 0.19], [0.46, COLUMN_HEIGHT]];
    column.append(&lathe(32, &base));
    column.append(&lathe(32, &capital));
    column
}

/// The ring that rests on a circle of columns.
pub fn beam(radius: f32) -> Mesh {
    let section = [
        [-0.46, 0.0],
        [0.46, 0.0],
        [0.46, 0.45],
        [0.62, 0.6],
        [0.62, 0.7],
        [-0.62, 0.7],
        [-0.62, 0.6],
        [-0.46, 0.45],
        [-0.46, 0.0],
    ];
    lathe(128, &section.map(|[out, up]| [radius + out, COLUMN_HEIGHT + up]))
}

/// Two round steps.
pub fn plinth() -> Mesh {
    lathe(96, &[[1.9, 0.0], [1.9, 0.14], [1.87, 0.17], [1.45, 0.17], [1.45, 0.33], [1.42, 0.36], [0.0, 0.36]])
}

/// A tube that winds twice around the z axis and three times through its own ring: a trefoil.
pub fn knot() -> Mesh {
    const TUBE_RADIUS: f32 = 0.24;
    let spine = |u: f32| {
        let (around_axis, through_ring) = (Vec2::from_angle(2.0 * TAU * u), Vec2::from_angle(3.0 * TAU * u));
        (around_axis * (1.0 + 0.5 * through_ring.x)).extend(0.5 * through_ring.y)
    };
    surface(384, 40, |u, v| {
        let forward = (spine(u + 0.01) - spine(u - 0.01)).normalize();
        let side = forward.cross(Vec3::Z).normalize();
        let across = Vec2::from_angle(TAU * v) * TUBE_RADIUS;
        spine(u) + side * across.x + side.cross(forward) * across.y
    })
}
