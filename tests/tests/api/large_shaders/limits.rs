//! Each limit in `docs/shaders.md`, from both sides.

use client::*;
use outcode_tests::*;
use spirv::{Decoration, Op, StorageClass};

use super::writer::{INVOCATIONS, Id, Writer};
use super::{cap_this_process, run, shapes};
use crate::bad_spirv::expect_refusals;

fn nested_type(w: &mut Writer, depth: u32) -> Id {
    (0..depth)
        .fold(w.word, |inner, level| if level % 2 == 0 { w.array(inner, 1) } else { w.ty(Op::TypeStruct, &[inner]) })
}

/// At the end of the calls, a value of a nested type goes through workgroup memory. Each invocation gives its index.
fn nested_calls_and_types(calls: u32, type_depth: u32) -> Shader {
    shapes::calls(Writer::compute(), calls, 1, |w, given| {
        let (ty, zero) = (nested_type(w, type_depth), w.constant(0));
        let [shared, private] = [StorageClass::Workgroup, StorageClass::Private].map(|class| w.global(class, ty));
        w.effect(Op::CopyMemory, &[private, shared]);
        let place = w.private_word(private, &vec![zero; type_depth as usize]);
        let loaded = w.op(Op::Load, &[place]);
        w.op(Op::IAdd, &[given, loaded])
    })
}

/// Each invocation stores its index near the end of each array of doubles, and gives the sum of what it reads back.
fn private_arrays(lengths: &[u32]) -> Result<Shader> {
    let mut source =
        format!("layout(local_size_x = {INVOCATIONS}) in; layout(binding = 0) buffer Out {{ uint results[]; }};");
    source += "void main() { uint index = gl_LocalInvocationIndex;";
    for (number, length) in lengths.iter().enumerate() {
        source += &format!(
            "double a{number}[{length}]; a{number}[{length} - 1 - index] = index; barrier();
            results[index] += uint(a{number}[{length} - 1 - results[{INVOCATIONS}] - index]);"
        );
    }
    Shader::compute(&(source + "}"))
}

/// Carries the device to a thread while its owner waits.
struct Lent<'a>(&'a Gpu);

#[allow(unsafe_code)]
// SAFETY: the owner does nothing with the device until the thread has ended.
unsafe impl Send for Lent<'_> {}

/// The first draw compiles on the driver's own threads, so this covers their stacks too.
#[test]
fn shaders_at_the_limits_need_only_a_small_stack() -> Result<()> {
    if !is_child() {
        let test = "large_shaders::limits::shaders_at_the_limits_need_only_a_small_stack";
        executors().for_each(|executor| assert_eq!(run_child(test, &[("OUTCODE_EXECUTOR", executor)]).stderr, ""));
        return Ok(());
    }
    cap_this_process();
    type Expected = fn(u32) -> u32;
    let cases: [(Shader, Expected); 5] = [
        (nested_calls_and_types(64, 255), |index| index),
        // The deepest that is read on the caller's own stack.
        (nested_calls_and_types(12, 12), |index| index),
        (shapes::nested_ifs(1022), |index| if index < 100 { 2 * index } else { index }),
        (private_arrays(&[1 << 16; 2])?, |index| 2 * index),
        (deep_geometry_shader(), |index| index),
    ];
    // This warms the cache of the geometry shader's partners, since starting a compiler needs a larger stack.
    let gpu = gpu();
    run(&gpu, &Writer::geometry().main(|w| w.index))?;
    let lent = Lent(&gpu);
    let check = move || {
        let lent = lent;
        for (shader, expected) in cases {
            assert_eq!(run(lent.0, &shader).unwrap(), Vec::from_iter((0..INVOCATIONS).map(expected)));
        }
    };
    std::thread::scope(|scope| {
        drop(std::thread::Builder::new().stack_size(64 << 10).spawn_scoped(scope, check).unwrap())
    });
    child_result(&[]);
    Ok(())
}

/// Graphics routines are compiled by the workers, and interface variables have a walk of their own.
fn deep_geometry_shader() -> Shader {
    shapes::calls(Writer::geometry(), 64, 1, |w, given| {
        let ty = nested_type(w, 255);
        let (output, zeros) = (w.global(StorageClass::Output, ty), w.declare(Op::ConstantNull, ty, &[]));
        w.decorate(output, Decoration::Location, &[0]);
        let condition = w.less(given, 1);
        let merges = Vec::from_iter((0..1000).map(|_| w.begin_if(condition)));
        w.effect(Op::Store, &[output, zeros]);
        w.effect(Op::EmitVertex, &[]);
        merges.into_iter().rev().for_each(|merge| w.end_if(merge));
        given
    })
}

fn with(mut w: Writer, change: impl FnOnce(&mut Writer)) -> Shader {
    change(&mut w);
    w.main(|w| w.index)
}

/// Loads a variable of the type that `ty` gives, `count` times.
fn loading(class: StorageClass, count: u32, ty: impl FnOnce(&mut Writer) -> Id) -> Shader {
    Writer::compute().main(|w| {
        let ty = ty(w);
        let variable = w.global(class, ty);
        (0..count).for_each(|_| _ = w.typed(Op::Load, ty, &[variable]));
        w.index
    })
}

fn with_mode(mut shader: Shader, mode: spirv::ExecutionMode, value: u32) -> Shader {
    let is_mode = |words: &[u32]| words[0] & 0xffff == Op::ExecutionMode as u32 && words[2] == mode as u32;
    let start = shader.words.windows(3).position(is_mode).unwrap();
    shader.words[start + 3] = value;
    shader
}

fn past_each_limit() -> Vec<(&'static str, Shader)> {
    let plain = || Writer::compute().main(|w| w.index);
    let mut padded = plain();
    padded.words.resize((1 << 24) + 1, 1 << 16 | Op::Nop as u32);
    let decorated =
        with(Writer::compute(), |w| (0..1 << 20).for_each(|_| w.decorate(w.word, Decoration::RelaxedPrecision, &[])));
    let constants = with(Writer::compute(), |w| {
        let row = w.array(w.word, 1 << 16);
        let (zeros, whole) = (w.declare(Op::ConstantNull, row, &[]), w.array(row, 1));
        (0..64).for_each(|_| _ = w.declare(Op::ConstantComposite, whole, &[zeros]));
    });
    // One word, under 60,000 times 60,000 structures with nothing in them.
    let hollow = loading(StorageClass::Workgroup, 100_000, |w| {
        let empty = w.ty(Op::TypeStruct, &[]);
        let mut members = vec![empty; 60_000];
        members[0] = w.word;
        let inner = w.ty(Op::TypeStruct, &members);
        w.ty(Op::TypeStruct, &vec![inner; 60_000])
    });
    let shared = Shader::compute("shared uint words[262145]; void main() { words[gl_WorkGroupID.x] = 1; }").unwrap();
    let far_output = Writer::geometry().main(|w| {
        let output = w.global(StorageClass::Output, w.word);
        w.decorate(output, Decoration::Location, &[128]);
        w.effect(Op::Store, &[output, w.index]);
        w.index
    });
    let emitter = Writer::geometry().main(|w| w.index);
    vec![
        ("size in words is limited to 16777216", padded),
        ("id bound is limited to 4194304", with(Writer::compute(), |w| w.id_bound = 1 << 22)),
        ("decorations is limited to 1048576", decorated),
        ("scalars in constants is limited to 4194304", constants),
        ("nesting of types is limited to 255", nested_calls_and_types(1, 256)),
        ("nesting of calls is limited to 64", nested_calls_and_types(65, 1)),
        ("nesting of control flow is limited to 1024", shapes::nested_ifs(1025)),
        ("nesting of control flow is limited to 1024", shapes::nested_loops(100_000)),
        ("after inlining is limited to 4194304", shapes::calls(Writer::compute(), 64, 2, |_, given| given)),
        ("meet at joins is limited to 4194304", shapes::breaks_with_variables(20_000, 20_000)),
        ("parts of types and constants is limited to 134217728", hollow),
        ("one value or variable is limited to 65536", loading(StorageClass::Private, 1, |w| w.array(w.word, 65_537))),
        ("private arrays is limited to 131072", private_arrays(&[1 << 16, 1 << 16, 200]).unwrap()),
        ("workgroup memory in bytes is limited to 1048576", shared),
        ("size of a workgroup is limited to 32768", with_mode(plain(), spirv::ExecutionMode::LocalSize, 32_769)),
        ("vertices or invocations is limited to 1024", with_mode(emitter, spirv::ExecutionMode::OutputVertices, 1025)),
        ("interface location is limited to 127", far_output),
    ]
}

#[test]
fn each_limit_is_named_when_it_is_passed() {
    expect_refusals("large_shaders::limits::each_limit_is_named_when_it_is_passed", past_each_limit, |gpu, shader| {
        run(gpu, shader).map(drop)
    });
}
