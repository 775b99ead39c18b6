//! The list of scenes.

/// Joins files from `shaders/` into one GLSL source.
macro_rules! glsl {
    ($($file:literal),+) => {
        concat!($(include_str!(concat!("../shaders/", $file))),+)
    };
}

mod amplified;
mod assets;
mod bc1;
mod compile;
mod deferred;
mod matrix;
mod meshes;
mod particles;
mod pixels;

use client::Result;

use crate::stage::{Frame, Stage};

/// One kind of work.
pub struct Scene {
    pub name: &'static str,
    /// What is rendered at the standard scale.
    pub about: &'static str,
    /// Whether its triangles, lines or draws are in proportion to the scale.
    pub grows: bool,
    pub(crate) build: fn(&Stage) -> Result<Frame>,
}

const fn scene(name: &'static str, build: fn(&Stage) -> Result<Frame>, about: &'static str) -> Scene {
    Scene { name, about, grows: false, build }
}

const fn growing(name: &'static str, build: fn(&Stage) -> Result<Frame>, about: &'static str) -> Scene {
    Scene { name, about, grows: true, build }
}

/// Every scene, in the order of the report.
pub static SCENES: &[Scene] = &[
    scene("layers", pixels::layers, "8 blended full-screen layers"),
    growing("tiny", meshes::tiny_triangles, "a million triangles of about two pixels"),
    growing("instanced", meshes::instanced, "504 instanced meshes, 516,000 triangles, back faces culled"),
    growing("terrain", meshes::terrain, "980,000 triangles, mostly off screen or behind the eye"),
    scene("textures", pixels::textures, "two minified trilinear lookups a pixel"),
    scene("pbr", pixels::pbr, "a textured, physically based surface under four lights"),
    scene("overdraw", pixels::pbr_overdraw, "that surface six layers deep, from back to front"),
    scene("raymarch", pixels::ray_marcher, "a ray marcher with divergent loops"),
    growing("draws", meshes::small_draws, "20,000 draws of a cube, each with push constants"),
    growing("materials", meshes::materials, "those draws, each with another pipeline, descriptor set and mesh"),
    growing("sprites", particles::sprites, "20,000 blended, textured sprites"),
    growing("msaa", meshes::multisampled, "129,000 triangles with 4 samples, resolved"),
    scene("matrix", matrix::product, "a 512-square matrix product through shared memory"),
    scene("compile", compile::new_pipelines, "30 new pipelines, each compiled and drawn with"),
    growing("tessellation", amplified::tessellation, "1,024 displaced patches, finer near the eye"),
    growing("geometry", amplified::geometry_shader, "a geometry shader turns 64,000 triangles into pyramids"),
    growing("lines", particles::lines_and_points, "100,000 line segments and 100,000 points"),
    growing("deferred", deferred::deferred, "deferred shading: two shadow maps, float targets, ten lights"),
    scene("bc1", pixels::compressed_textures, "the lookups of `textures`, in BC1 textures"),
];
