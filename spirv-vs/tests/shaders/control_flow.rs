//! Random structured programs, compared with a scalar walk of the same tree.

use fastrand::Rng;
use lanes::Executor;
use outcode_spirv_vs::{Shader, Stage};

use crate::machine::{self, Data, INVOCATIONS};
use crate::tools;

/// Each invocation has one word of state, on which every choice depends.
enum Statement {
    Mix(u32),
    If(u32, Vec<Statement>, Vec<Statement>),
    /// Three turns, tested before or after the body.
    Loop(bool, Vec<Statement>),
    /// Cases 0 and 1, the default, and case 2. They fall through.
    Switch([Vec<Statement>; 4]),
    Break,
    Continue,
    Return,
}

#[derive(PartialEq)]
enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

fn generate(rng: &mut Rng, depth: u32, in_loop: bool, can_break: bool) -> Vec<Statement> {
    let statement = |rng: &mut Rng| match rng.u32(..if depth < 4 { 7 } else { 1 }) {
        0 | 1 => Statement::Mix(rng.u32(..)),
        2..=4 => {
            let [yes, no] = [(); 2].map(|()| generate(rng, depth + 1, in_loop, can_break));
            Statement::If(rng.u32(8..28), yes, no)
        }
        5 => Statement::Loop(rng.bool(), generate(rng, depth + 1, true, true)),
        _ => Statement::Switch([(); 4].map(|()| generate(rng, depth + 2, in_loop, true))),
    };
    let count = if depth == 0 { 4 } else { rng.usize(..3) };
    let mut statements: Vec<_> = (0..count).map(|_| statement(rng)).collect();
    statements.extend(match rng.u32(..12) {
        0..=2 if can_break => Some(Statement::Break),
        3 | 4 if in_loop => Some(Statement::Continue),
        5 => Some(Statement::Return),
        _ => None,
    });
    statements
}

fn glsl(statements: &[Statement]) -> String {
    let text = |statement: &Statement| match statement {
        Statement::Mix(salt) => format!("x = x * 747796405u + {salt}u;\n"),
        Statement::If(bit, yes, no) => {
            format!("if ((x >> {bit} & 1u) != 0u) {{\n{}}} else {{\n{}}}\n", glsl(yes), glsl(no))
        }
        Statement::Loop(true, body) => format!("for (int turn = 0; turn < 3; turn++) {{\n{}}}\n", glsl(body)),
        Statement::Loop(false, body) => format!("{{ int turn = 0; do {{\n{}}} while (++turn < 3); }}\n", glsl(body)),
        Statement::Switch(cases) => {
            let [zero, one, default, two] = cases.each_ref().map(|case| glsl(case));
            format!("switch (x >> 30) {{ case 0u: {zero} case 1u: {one} default: {default} case 2u: {two} break; }}\n")
        }
        Statement::Break => "break;\n".into(),
        Statement::Continue => "continue;\n".into(),
        Statement::Return => "return x;\n".into(),
    };
    statements.iter().map(text).collect()
}

fn walk(statements: &[Statement], x: &mut u32) -> Flow {
    for statement in statements {
        let flow = match statement {
            Statement::Mix(salt) => {
                *x = x.wrapping_mul(747_796_405).wrapping_add(*salt);
                Flow::Next
            }
            Statement::If(bit, yes, no) => walk(if *x >> bit & 1 != 0 { yes } else { no }, x),
            Statement::Loop(_, body) => {
                let exit = (0..3).map(|_| walk(body, x)).find(|flow| matches!(flow, Flow::Break | Flow::Return));
                exit.filter(|flow| *flow == Flow::Return).unwrap_or(Flow::Next)
            }
            Statement::Switch(cases) => {
                let first = [0, 1, 3, 2][*x as usize >> 30];
                let exit = cases[first..].iter().map(|case| walk(case, x)).find(|flow| *flow != Flow::Next);
                exit.filter(|flow| *flow != Flow::Break).unwrap_or(Flow::Next)
            }
            Statement::Break => Flow::Break,
            Statement::Continue => Flow::Continue,
            Statement::Return => Flow::Return,
        };
        if flow != Flow::Next {
            return flow;
        }
    }
    Flow::Next
}

#[test]
fn random_programs_match_a_scalar_walk() {
    const FUNCTIONS: usize = 8;
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let programs: Vec<_> = (0..FUNCTIONS).map(|_| generate(&mut rng, 0, false, false)).collect();
        let mut source =
            "#version 450\nlayout(local_size_x = 8) in; layout(binding = 0) buffer B { uint data[]; };\n".to_owned();
        let mut calls = String::new();
        for (index, program) in programs.iter().enumerate() {
            source += &format!("uint f{index}(uint x) {{\n{}return x; }}\n", glsl(program));
            calls += &format!("data[at] = f{index}(data[at]); at += 8u;\n");
        }
        source += &format!("void main() {{ uint at = gl_LocalInvocationIndex;\n{calls}}}\n");
        let starts: Vec<u32> = (0..FUNCTIONS * INVOCATIONS).map(|_| rng.u32(..)).collect();
        let mut expected = starts.clone();
        for (index, x) in expected.iter_mut().enumerate() {
            walk(&programs[index / INVOCATIONS], x);
        }
        let plain = tools::compile(&source, Stage::Compute, "vulkan1.1");
        for module in [tools::optimise(&plain, &["--ssa-rewrite"]), tools::optimise(&plain, &["-O"]), plain] {
            let shader = Shader::new(&module, Stage::Compute, "main", &[], machine::layout()).unwrap();
            for executor in Executor::ALL.into_iter().filter(|executor| executor.is_available()) {
                let result = machine::run(&shader, executor, &Data::from([("0".into(), starts.clone())]));
                assert_eq!(result["0"], expected, "seed {seed}, {executor:?}");
            }
        }
    }
}
