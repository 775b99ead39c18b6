//! The `spirv` fuzz target: any words are refused with one line, or else compile and run alike on every executor.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use lanes::{Executor, Options};
use outcode_spirv_vs::{Error, Shader, Specialization};
use spirv::{Capability, Decoration, Op, StorageClass};

use crate::machine::{self, Data};
use crate::{case, mutate, tools};

/// Many mutants loop for ever. Those that are cancelled are not compared.
const PATIENCE: Duration = Duration::from_millis(10);

const CASE_FILES: [&str; 7] = [
    include_str!("cases/control.txt"),
    include_str!("cases/images.txt"),
    include_str!("cases/memory.txt"),
    include_str!("cases/numbers.txt"),
    include_str!("cases/refused.txt"),
    include_str!("cases/stages.txt"),
    include_str!("cases/subgroups.txt"),
];

/// Each case's module by name. Those from GLSL come optimised too, which brings in phis.
pub fn seeds() -> Vec<(String, Vec<u32>)> {
    let mut seeds = Vec::new();
    for case in CASE_FILES.into_iter().flat_map(case::cases) {
        let module = case.module();
        if case.is_optimisable() {
            seeds.push((format!("{}, optimised", case.name), tools::optimise(&module, &["-O"])));
        }
        seeds.push((case.name.to_owned(), module));
    }
    seeds
}

pub fn exercise(words: &[u32]) -> Result<(), Error> {
    let module = mutate::Summary::of(words);
    let model = module.first_operands(Op::EntryPoint).next().unwrap_or(0);
    let stage = tools::STAGES[model as usize % tools::STAGES.len()].1;
    let constants = [Specialization { id: 1, bits: 3 }];
    let shader = Shader::new(words, stage, "main", &constants, machine::layout())
        .inspect_err(|error| assert_eq!(error.to_string().lines().count(), 1, "{error}"))?;

    // Physical addresses are trusted, and clocks differ.
    let may_run = !module.declares(Capability::PhysicalStorageBufferAddresses);
    let is_repeatable = !module.has(Op::ReadClockKHR) && !may_write_its_uniforms(&module);
    let mut reference = None;
    for executor in Executor::ALL.into_iter().filter(|executor| executor.is_available()) {
        let options = Options { optimise: executor != Executor::Interpreter, ..Options::new(executor) };
        let compiled = machine::compile(&shader, &options);
        if !may_run {
            continue;
        }
        let result = cancelling(options.cancel, || machine::run_compiled(compiled, &inputs(), false));
        if let Some(result) = result.filter(|_| is_repeatable) {
            let expected: &Data = reference.get_or_insert_with(|| result.clone());
            for (name, words) in expected {
                assert_eq!(result[name], *words, "{name} differs on {}", executor.name());
            }
        }
    }
    Ok(())
}

/// Whether a uniform block has the binding of a storage block. Writing what is read as uniform is a race, whose outcome
/// depends on where the optimiser puts the read.
pub fn may_write_its_uniforms(module: &mutate::Summary) -> bool {
    let decoration = |id: u32, wanted: Decoration| {
        module.operands(Op::Decorate).filter_map(|operands| operands.strip_prefix(&[id, wanted as u32])).last()
    };
    let operand_of = |op: Op, id: u32, index: usize| {
        module.operands(op).find(|operands| operands.first() == Some(&id))?.get(index).copied()
    };
    let (mut uniform, mut storage) = (Vec::new(), Vec::new());
    for operands in module.operands(Op::Variable) {
        let &[pointer, id, class, ..] = operands else { continue };
        let binding = decoration(id, Decoration::Binding).and_then(<[u32]>::first).map_or(0, |&binding| binding);
        let pointee = operand_of(Op::TypePointer, pointer, 2).unwrap_or(0);
        let element = [Op::TypeArray, Op::TypeRuntimeArray].into_iter().find_map(|op| operand_of(op, pointee, 1));
        let is_buffer_block = decoration(element.unwrap_or(pointee), Decoration::BufferBlock).is_some();
        match StorageClass::from_u32(class) {
            Some(StorageClass::Uniform) if !is_buffer_block => uniform.push(binding),
            Some(StorageClass::Uniform | StorageClass::StorageBuffer) => storage.push(binding),
            _ => {}
        }
    }
    uniform.iter().any(|binding| storage.contains(binding))
}

/// Small integers and floats in turn, in buffers of several sizes.
fn inputs() -> Data {
    let word = |index: u32| if index % 3 == 2 { (index as f32 * 0.37 - 4.0).to_bits() } else { index * 5 % 11 };
    let sizes = [("0", 64), ("1", 256), ("2a", 3), ("2b", 16), ("3", 10), ("push", 32)];
    sizes.into_iter().map(|(name, words)| (name.into(), (0..words).map(word).collect())).collect()
}

/// Sets `cancel` if `work` takes long.
fn cancelling<T>(cancel: Arc<AtomicBool>, work: impl FnOnce() -> T) -> T {
    type Watch = (Arc<AtomicBool>, mpsc::Receiver<()>);
    thread_local! {
        static WATCHDOG: mpsc::Sender<Watch> = {
            let (sender, watches) = mpsc::channel::<Watch>();
            std::thread::spawn(move || {
                for (cancel, finished) in watches {
                    cancel.store(finished.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout), Ordering::Relaxed);
                }
            });
            sender
        };
    }
    let (_running, finished) = mpsc::channel();
    WATCHDOG.with(|watchdog| watchdog.send((cancel, finished))).unwrap();
    work()
}
