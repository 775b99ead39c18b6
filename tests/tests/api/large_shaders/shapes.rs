//! Shaders that are large in one way each.

use client::Shader;
use spirv::{Decoration, Op, Scope, StorageClass};

use super::writer::{INVOCATIONS, Id, Writer};

pub struct Shape {
    pub name: &'static str,
    pub build: fn(u32) -> Shader,
    /// A size that is accepted, and within a factor of three of one that is not.
    pub largest: u32,
}

macro_rules! shapes {
    ($($name:ident $largest:expr,)*) => {
        pub const SHAPES: &[Shape] = &[$(Shape { name: stringify!($name), build: $name, largest: $largest }),*];
    };
}

shapes! {
    straight_code 300_000,
    variables 100_000,
    live_values 100_000,
    blocks 100_000,
    loops 50_000,
    nested_ifs 1_000,
    nested_loops 500,
    breaks 150_000,
    joins 2_000_000,
    switch_cases 30_000,
    phis 100_000,
    shifted_variables 200_000,
    functions 150_000,
    call_tree 131_072,
    struct_members 60_000,
    constant_array 60_000,
    constants 300_000,
    barriers 100_000,
    texture_lookups 10_000,
    emitted_vertices 20_000,
}

pub fn straight_code(count: u32) -> Shader {
    Writer::compute().main(|w| (0..count).fold(w.index, |value, _| w.mix(value, w.index)))
}

fn variables(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let (variables, condition) = (w.variables(count), w.less(w.index, 50));
        let merge = w.begin_if(condition);
        let mut value = w.index;
        for &variable in &variables {
            value = w.mix(value, w.index);
            w.effect(Op::Store, &[variable, value]);
        }
        w.end_if(merge);
        w.sum_of_variables(&variables)
    })
}

/// The values are used last to first, after many branches.
fn live_values(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let mut values = vec![w.index];
        (0..count).for_each(|_| values.push(w.mix(values[values.len() - 1], w.index)));
        for bound in 0..count / 10 {
            let condition = w.less(w.index, bound);
            let (merge, place) = (w.begin_if(condition), w.buffer_word(w.index));
            w.effect(Op::Store, &[place, values[bound as usize]]);
            w.end_if(merge);
        }
        values.into_iter().rfold(w.index, |sum, value| w.mix(value, sum))
    })
}

fn blocks(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let total = w.variables(1);
        for bound in 0..count {
            let condition = w.less(w.index, bound);
            let merge = w.begin_if(condition);
            w.accumulate(total[0], w.index);
            w.end_if(merge);
        }
        w.sum_of_variables(&total)
    })
}

fn loops(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let total = w.variables(1);
        for counter in w.variables(count) {
            let labels = w.begin_loop();
            w.accumulate(total[0], w.index);
            w.end_loop(labels, counter);
        }
        w.sum_of_variables(&total)
    })
}

/// Invocations below 100 reach the innermost block, which gives them twice their index. The rest keep their index.
pub fn nested_ifs(depth: u32) -> Shader {
    Writer::compute().main(|w| {
        let total = w.variables(1);
        let mut merges = Vec::new();
        for level in (0..depth).rev() {
            let condition = w.less(w.index, 100 + level);
            merges.push(w.begin_if(condition));
        }
        w.accumulate(total[0], w.index);
        merges.into_iter().rev().for_each(|merge| w.end_if(merge));
        w.sum_of_variables(&total)
    })
}

/// Each loop has a way out that lanes disagree on.
pub fn nested_loops(depth: u32) -> Shader {
    Writer::compute().main(|w| {
        let (total, counter) = (w.variables(1), w.variables(1));
        let mut open = Vec::new();
        for level in 0..depth {
            let (labels, leaves) = (w.begin_loop(), w.less(w.index, level / 8));
            w.leave_if(leaves, labels[2]);
            open.push(labels);
        }
        w.accumulate(total[0], w.index);
        open.into_iter().rev().for_each(|labels| w.end_loop(labels, counter[0]));
        w.sum_of_variables(&total)
    })
}

fn breaks(count: u32) -> Shader {
    breaks_with_variables(count, 1)
}

fn joins(count: u32) -> Shader {
    breaks_with_variables(count.isqrt(), count.isqrt())
}

/// Each break hands every variable over to the end of the loop.
pub fn breaks_with_variables(count: u32, variable_count: u32) -> Shader {
    Writer::compute().main(|w| {
        let (variables, counter, labels) = (w.variables(variable_count), w.variables(1), w.begin_loop());
        for (bound, &variable) in (0..count).zip(variables.iter().cycle()) {
            let leaves = w.less(w.index, bound);
            w.leave_if(leaves, labels[2]);
            w.accumulate(variable, w.index);
        }
        w.end_loop(labels, counter[0]);
        w.sum_of_variables(&variables)
    })
}

fn switch_cases(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let (header, merge, cases) = (w.block, w.id(), Vec::from_iter((0..count).map(|_| w.id())));
        let targets = (0..).zip(&cases).flat_map(|(literal, &case)| [literal, case]);
        w.effect(Op::SelectionMerge, &[merge, 0]);
        w.effect(Op::Switch, &Vec::from_iter([w.index, merge].into_iter().chain(targets)));
        let mut incoming = vec![w.index, header];
        for case in cases {
            w.label(case);
            let factor = w.constant(case);
            incoming.extend([w.mix(w.index, factor), case]);
            w.effect(Op::Branch, &[merge]);
        }
        w.label(merge);
        w.op(Op::Phi, &incoming)
    })
}

fn phis(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let (header, condition) = (w.block, w.less(w.index, 50));
        let (merge, mut values) = (w.begin_if(condition), vec![w.index]);
        (0..count).for_each(|_| values.push(w.mix(values[values.len() - 1], w.index)));
        let arm = w.block;
        w.end_if(merge);
        let phis = Vec::from_iter(values.into_iter().map(|value| w.op(Op::Phi, &[w.index, header, value, arm])));
        phis.into_iter().fold(w.index, |sum, phi| w.op(Op::IAdd, &[sum, phi]))
    })
}

/// A delay line: each turn moves every variable on by one, so only the first varies between lanes at the start.
fn shifted_variables(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let (line, counter) = (w.variables(count), w.variables(1));
        let uniform_start = w.constant(INVOCATIONS);
        let place = w.buffer_word(uniform_start);
        let start = w.op(Op::Load, &[place]);
        w.effect(Op::Store, &[counter[0], start]);
        let labels = w.begin_loop();
        line.windows(2).rev().for_each(|pair| w.effect(Op::CopyMemory, &[pair[1], pair[0]]));
        w.accumulate(line[0], w.index);
        w.end_loop(labels, counter[0]);
        w.sum_of_variables(&line)
    })
}

fn functions(count: u32) -> Shader {
    let mut w = Writer::compute();
    let functions = Vec::from_iter((0..count).map(|_| w.function(|w, given| w.mix(given, given))));
    w.main(|w| functions.into_iter().fold(w.index, |value, function| w.op(Op::FunctionCall, &[function, value])))
}

fn call_tree(leaves: u32) -> Shader {
    calls(Writer::compute(), leaves.ilog2() + 1, 2, |w, given| w.mix(given, given))
}

/// `depth` functions, each of which but the last calls the next `fan_out` times.
pub fn calls(mut w: Writer, depth: u32, fan_out: u32, leaf: impl FnOnce(&mut Writer, Id) -> Id) -> Shader {
    let mut callee = w.function(leaf);
    for _ in 1..depth {
        callee = w.function(|w, given| (0..fan_out).fold(given, |value, _| w.op(Op::FunctionCall, &[callee, value])));
    }
    w.main(|w| w.op(Op::FunctionCall, &[callee, w.index]))
}

fn struct_members(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let structure = w.ty(Op::TypeStruct, &vec![w.word; count as usize]);
        let (variable, mut members) = (w.global(StorageClass::Private, structure), vec![w.index]);
        (1..count).for_each(|_| members.push(w.mix(members[members.len() - 1], w.index)));
        let whole = w.typed(Op::CompositeConstruct, structure, &members);
        w.effect(Op::Store, &[variable, whole]);
        let indices = Vec::from_iter((0..count).map(|member| w.constant(member)));
        let places = Vec::from_iter(indices.into_iter().map(|member| w.private_word(variable, &[member])));
        w.sum_of_variables(&places)
    })
}

fn constant_array(length: u32) -> Shader {
    Writer::compute().main(|w| {
        let (array, elements) = (w.array(w.word, length), Vec::from_iter((0..length).map(|at| w.constant(3 * at))));
        let (table, variable) =
            (w.declare(Op::ConstantComposite, array, &elements), w.global(StorageClass::Private, array));
        w.effect(Op::Store, &[variable, table]);
        let place = w.private_word(variable, &[w.index]);
        w.sum_of_variables(&[place])
    })
}

/// Each is specialised.
fn constants(count: u32) -> Shader {
    let mut shader = Writer::compute().main(|w| {
        (0..count).fold(w.index, |value, number| {
            let constant = w.declare(Op::SpecConstant, w.word, &[0]);
            w.decorate(constant, Decoration::SpecId, &[number]);
            w.mix(value, constant)
        })
    });
    shader.constants.extend((0..count).map(|number| (number, 2 * number + 2)));
    shader
}

fn barriers(count: u32) -> Shader {
    Writer::compute().main(|w| {
        const WORKGROUP_ACQUIRE_RELEASE: u32 = 0x108;
        let (scope, semantics) = (w.constant(Scope::Workgroup as u32), w.constant(WORKGROUP_ACQUIRE_RELEASE));
        let mut values = vec![w.index];
        for _ in 0..count {
            values.push(w.mix(values[values.len() - 1], w.index));
            w.effect(Op::ControlBarrier, &[scope, scope, semantics]);
        }
        values.into_iter().rfold(w.index, |sum, value| w.op(Op::IAdd, &[sum, value]))
    })
}

fn texture_lookups(count: u32) -> Shader {
    Writer::compute().main(|w| {
        let [vec2, vec4] = [2, 4].map(|size| w.ty(Op::TypeVector, &[w.float, size]));
        let image = w.ty(Op::TypeImage, &[w.float, spirv::Dim::Dim2D as u32, 0, 0, 0, 1, 0]);
        let sampled = w.ty(Op::TypeSampledImage, &[image]);
        let variable = w.global(StorageClass::UniformConstant, sampled);
        w.decorate(variable, Decoration::Binding, &[1]);
        let (texture, start) = (w.typed(Op::Load, sampled, &[variable]), w.typed(Op::ConvertUToF, w.float, &[w.index]));
        let last = (0..count).fold(start, |at, _| {
            let place = w.typed(Op::CompositeConstruct, vec2, &[at, start]);
            let texel =
                w.typed(Op::ImageSampleExplicitLod, vec4, &[texture, place, spirv::ImageOperands::LOD.bits(), at]);
            w.typed(Op::CompositeExtract, w.float, &[texel, 0])
        });
        w.op(Op::Bitcast, &[last])
    })
}

/// Each vertex has a hundred words of outputs.
fn emitted_vertices(count: u32) -> Shader {
    Writer::geometry().main(|w| {
        let vector = w.ty(Op::TypeVector, &[w.word, 4]);
        let outputs = Vec::from_iter((0..25).map(|location| {
            let output = w.global(StorageClass::Output, vector);
            w.decorate(output, Decoration::Location, &[location]);
            output
        }));
        outputs.iter().cycle().take(count as usize).fold(w.index, |value, &output| {
            let four = w.typed(Op::CompositeConstruct, vector, &[value; 4]);
            w.effect(Op::Store, &[output, four]);
            w.effect(Op::EmitVertex, &[]);
            let step = w.constant(output);
            w.op(Op::IAdd, &[value, step])
        })
    })
}
