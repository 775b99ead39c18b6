//! Inputs of triangles that are cut: they must read as if nothing had been.

use client::*;

use super::frame::exactly;
use super::inputs::{Spread, positions, seeded};
use super::oracle::triangle::{Triangle, range_near};
use super::oracle::{DepthPlanes, ROUNDING_PX, count_at};
use super::rig::{Case, Rig};

#[test]
fn a_constant_stays_exact_with_a_vertex_behind_the_eye() -> Result<()> {
    let positions = [[-0.5, -0.5, 0.75, 1.0], [3.5, -0.5, 1.75, 2.0], [-2.5, -0.5, -4.25, -4.0]];
    let rig = Rig::new(64).value("vec3(linear.x, perspective.x, 1)");
    let frame = rig.draw_one(Case::with_data(&positions, |_| [1.0; 4]))?;
    let triangle = Triangle::new(positions, 64, DepthPlanes::ZeroToW);
    let count = |sample: &super::frame::Sample| count_at(triangle.inside_px(sample.at_px()), 1e-9);
    assert_eq!(frame.assert_counts(count), 1077);
    assert_eq!(frame.samples().filter(|sample| count(sample) == (0..=1)).count(), 7);
    frame.assert_covered("inputs of 1", |sample| sample.value == [1.0; 3]);
    Ok(())
}

#[test]
fn a_noperspective_input_is_linear_across_a_side_and_the_near_plane() -> Result<()> {
    let positions = [[-0.75, -0.5, 0.5, 1.0], [9.0, -1.5, 2.0, 3.0], [-0.125, 0.375, -0.25, 0.5]];
    let case = Case::with_data(&positions, |vertex| [positions[vertex][0] / positions[vertex][3]; 4]);
    let frame = Rig::new(64).value("linear.xyz").draw_one(case)?;
    let triangle = Triangle::new(positions, 64, DepthPlanes::ZeroToW);
    frame.assert_counts(|sample| count_at(triangle.inside_px(sample.at_px()), ROUNDING_PX));
    frame.assert_covered("its own x", |sample| (sample.value[0] - (sample.at_px()[0] / 32.0 - 1.0)).abs() < 1e-5);
    Ok(())
}

fn assert_random_weights(spread: Spread) -> Result<()> {
    let mut rng = seeded(20);
    let rig = Rig::new(32).value("vec3(perspective.y, linear.z, gl_FragCoord.z)");
    let mut checked = 0;
    for frame in rig.draw((0..300).map(|_| Case::new(&positions::<3>(&mut rng, spread))))? {
        let triangle = Triangle::new(frame.case.positions(), rig.size, DepthPlanes::ZeroToW);
        for sample in frame.covered() {
            let (point, [perspective, linear, depth]) = (sample.at_px(), sample.value);
            frame.assert_within(&sample, "a depth", depth, -1e-4..=1.0001);
            if triangle.inside_px(point) <= ROUNDING_PX {
                frame.assert_within(&sample, "a weight that is a number", perspective, f64::MIN..=f64::MAX);
                continue;
            }
            let expected = range_near(point, |point| triangle.perspective_weight(1, point));
            frame.assert_within(&sample, "a perspective weight", perspective, expected);
            let expected = range_near(point, |point| triangle.linear_weight(2, point));
            // With w of both signs, the weight itself can pass the largest float.
            if expected.start().abs().max(expected.end().abs()) < 1e30 {
                frame.assert_within(&sample, "a linear weight", linear, expected);
            }
            frame.assert_within(&sample, "a depth", depth, range_near(point, |point| triangle.z_over_w(point)));
            checked += 1;
        }
    }
    assert!(checked > 1000);
    Ok(())
}

#[test]
fn weights_around_the_view_volume() -> Result<()> {
    assert_random_weights(Spread::Near)
}

#[test]
fn weights_with_vertices_in_the_plane_of_the_eye() -> Result<()> {
    assert_random_weights(Spread::AtTheEye)
}

#[test]
fn weights_of_triangles_scaled_from_denormal_to_huge() -> Result<()> {
    assert_random_weights(Spread::ScaledTogether)
}

#[test]
fn weights_with_each_vertex_at_its_own_scale() -> Result<()> {
    assert_random_weights(Spread::ScaledApart)
}

#[test]
fn weights_with_each_component_at_its_own_scale() -> Result<()> {
    assert_random_weights(Spread::Wild)
}

#[test]
fn a_textured_ground_is_right_up_to_the_near_plane() -> Result<()> {
    const EYE_HEIGHT: f32 = 0.375;
    const NEAR: f32 = 0.5;
    /// The ground runs this far from the eye in each direction, with a vertex at every whole coordinate.
    const REACH: i32 = 8;
    let mut rig = Rig::new(64).value("round(255 * textureLod(ground, perspective.xy, 0).xyz)");
    rig.declarations = "layout(binding = 0) uniform sampler2D ground;";
    let texture = rig.gpu.image(&ImageDesc::texture(vk::Format::R8G8B8A8_UNORM, 256, 256))?;
    texture.upload(0, &(0..=255).flat_map(|y| (0..=255).map(move |x| [x, y, 0, 0])).collect::<Vec<[u8; 4]>>())?;
    let sampler = rig.gpu.sampler(&sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::CLAMP_TO_EDGE))?;
    rig.state.sets = vec![rig.gpu.descriptor_set(&[Binding::Texture((&texture).into(), &sampler)])?];

    let to_texture = |ground: f64| (ground + f64::from(REACH)) / f64::from(2 * REACH);
    let vertex = |(x, w): (i32, i32)| {
        let [u, v] = [x, w].map(|ground| to_texture(ground.into()) as f32);
        [[x as f32, EYE_HEIGHT, w as f32 - NEAR, w as f32], [u, v, 0.0, 0.0]]
    };
    let cells = (-REACH..REACH).flat_map(|x| (-REACH..REACH).map(move |w| (x, w)));
    let corners = cells.flat_map(|(x, w)| [(x, w), (x + 1, w), (x, w + 1), (x + 1, w), (x + 1, w + 1), (x, w + 1)]);
    let frame = rig.draw_one(Case { vertices: corners.map(vertex).collect(), indices: None })?;

    // The far edge runs through the centres of row 33, and the near plane lies between rows 55 and 56.
    frame.assert_counts(|sample| exactly((33..56).contains(&sample.pixel[1])));
    for sample in frame.covered() {
        for axis in 0..2 {
            let texel = range_near(sample.at_px(), |point| {
                let [x, y] = point.map(|px| px / 32.0 - 1.0);
                256.0 * to_texture([x, 1.0][axis] * f64::from(EYE_HEIGHT) / y)
            });
            let texels = texel.start().floor().min(255.0)..=texel.end().floor();
            frame.assert_within(&sample, "a texel", sample.value[axis], texels);
        }
    }
    Ok(())
}

#[test]
fn a_flat_input_comes_from_the_provoking_vertex_even_if_that_is_cut_away() -> Result<()> {
    let mut rig = Rig::with_extensions(64, &[ash::ext::provoking_vertex::NAME]).value("provoked.xyz");
    let [left, right] = [[-0.75, 0.5, 0.5, 1.0], [0.75, 0.5, 0.5, 1.0]];
    let hidden = [[0.0, -0.5, -0.5, 1.0], [0.0, -0.5, 1.5, 1.0], [0.0, -1e6, 0.5, 1.0], [0.0, -3.0, -1.0, -1.0]];
    for (mode, provoking) in
        [(vk::ProvokingVertexModeEXT::FIRST_VERTEX, 0), (vk::ProvokingVertexModeEXT::LAST_VERTEX, 2)]
    {
        rig.state.provoking_vertex = Some(mode);
        let cases =
            hidden.into_iter().flat_map(|hidden| [[hidden, left, right], [hidden, right, left]]).map(|mut corners| {
                corners.rotate_right(provoking);
                Case::new(&corners)
            });
        let color = [0, 1, 2].map(|vertex| f64::from(vertex == provoking));
        for frame in rig.draw(cases)? {
            frame.assert_covered("the provoking vertex's colour", |sample| sample.value == color);
        }
    }
    Ok(())
}
