//! Long shader loops, which a driver must not cut short to guard against hangs.

use client::*;

use super::oracle::lattice;
use super::rig::{Case, Rig};

/// Steps a generator once in each turn, so that no compiler can sum the loop up. A float holds the 24 bits returned.
const STIR: &str = "
    float stir(vec2 turns) {
        uint state = 1;
        for (int outer = 0; outer < int(turns.x); outer++)
            for (int inner = 0; inner < int(turns.y); inner++) state = (state ^ state >> 15) * 1664525u + 1u;
        return float(state >> 8);
    }";

fn stirred(turns: u32) -> f64 {
    f64::from((0..turns).fold(1u32, |state, _| (state ^ state >> 15).wrapping_mul(1_664_525).wrapping_add(1)) >> 8)
}

fn assert_runs_to_its_end(outer: u32, inner: u32) -> Result<()> {
    let rig = Rig { declarations: STIR, vertex_code: "provoked.z = stir(data.xy);", ..Rig::new(8) };
    let rig = rig.topology(vk::PrimitiveTopology::POINT_LIST).value("vec3(provoked.z, stir(provoked.xy), 0)");
    let case = Case::with_data(&[rig.position(lattice::centre([3, 3]))], |_| [outer as f32, inner as f32, 0.0, 0.0]);
    let expected = stirred(outer * inner);
    rig.draw_one(case)?
        .assert_covered(&format!("{expected} from both stages"), |sample| sample.value[..2] == [expected; 2]);
    Ok(())
}

#[test]
fn a_loop_of_100_000_turns_runs_to_its_end() -> Result<()> {
    assert_runs_to_its_end(1, 100_000)
}

#[test]
fn nested_loops_of_400_turns_run_to_their_end() -> Result<()> {
    assert_runs_to_its_end(400, 400)
}
