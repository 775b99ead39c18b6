//! Turns the probes' answers into findings.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::{env, thread};

use serde_json::Value;

use super::display;
use super::finding::Finding;
use super::probe::Probe;
use crate::env::select;

const MIB: u64 = 1 << 20;
/// A 1920x1080 swapchain with a multisampled target and depth takes a third of this before any texture.
const SMALL_HEAP_BYTES: u64 = 256 * MIB;

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The library itself, and the CPU level, threads and memory that it finds.
pub fn driver() -> Vec<Finding> {
    let answer = Probe::Driver.ask(|_| Ok(()));
    let mut findings = match &answer.facts {
        Ok(facts) => {
            let number = |name: &str| facts[name].as_u64().unwrap_or_default();
            let executor = cpu_level(text(&facts["executor"]));
            vec![drawing(facts), executor, threads(number("threads")), memory(number("heap_bytes"))]
        }
        Err(error) => vec![Finding::failure("driver", error, "replace or delete a damaged library, or install again")],
    };
    findings.extend(answer.remarks.iter().map(|remark| match remark.starts_with("OUTCODE_") {
        true => Finding::warning("settings", remark, "correct that variable, or unset it"),
        false => Finding::warning("driver", remark, "every program on this driver will meet the same"),
    }));
    findings
}

fn drawing(facts: &Value) -> Finding {
    let driver = format!("Outcode {} in {}", text(&facts["release"]), text(&facts["library"]));
    match facts["drawing_error"].as_str() {
        None => Finding::fine("driver", format!("{driver} draws the demo")),
        Some(error) => Finding::failure(
            "driver",
            format!("{driver} cannot draw the demo: {error}"),
            "mend any warning about memory or settings; if there is none, report this as a bug",
        ),
    }
}

fn cpu_level(executor: &str) -> Finding {
    if executor != "interpreter" {
        return Finding::fine("CPU", format!("shaders are compiled to {executor} code"));
    }
    let is_chosen = env::var("OUTCODE_EXECUTOR").is_ok_and(|name| name.trim().eq_ignore_ascii_case(executor));
    let remedy = match is_chosen {
        true => "unset OUTCODE_EXECUTOR",
        false => "use a host that allows executable memory and has AVX2 and FMA; give a virtual machine the host's CPU",
    };
    Finding::warning("CPU", "shaders are interpreted, which is several times slower", remedy)
}

fn threads(workers: u64) -> Finding {
    let cpus = thread::available_parallelism().map_or(1, |count| count.get() as u64);
    let text = format!("{workers}, and this process may use {cpus} of the machine's CPUs");
    match workers > cpus {
        true => Finding::warning("threads", text, "unset OUTCODE_THREADS: more threads than CPUs only cost time"),
        false => Finding::fine("threads", text),
    }
}

fn memory(heap_bytes: u64) -> Finding {
    let text = format!("programs may allocate {} MiB", heap_bytes / MIB);
    if heap_bytes >= SMALL_HEAP_BYTES {
        return Finding::fine("memory", text);
    }
    let remedy = match env::var_os("OUTCODE_MEMORY_LIMIT") {
        Some(_) => "raise OUTCODE_MEMORY_LIMIT, or unset it",
        None => "give the container or the machine more memory",
    };
    Finding::warning("memory", format!("{text}, which is little for 1920x1080"), remedy)
}

pub fn loader() -> Finding {
    match Probe::Loader.ask(select).facts {
        Ok(facts) => {
            let (loader, vulkan) = (text(&facts["loader"]), text(&facts["vulkan"]));
            Finding::fine("loader", format!("version {loader} gives Vulkan {vulkan} under `outcode run`"))
        }
        Err(error) if error.to_string().contains(crate::driver::LOADER_LIBRARY) => Finding::failure(
            "loader",
            error,
            "install the Vulkan loader: libvulkan1 on Debian and Ubuntu, vulkan-loader on Fedora",
        ),
        Err(error) => {
            Finding::failure("loader", error, "`VK_LOADER_DEBUG=all outcode demo` shows the loader's reasons")
        }
    }
}

/// What a program that is started without `outcode run` finds.
pub fn device_order() -> Finding {
    let devices = match Probe::Devices.ask(|_| Ok(())).facts {
        Ok(facts) => facts.as_array().cloned().unwrap_or_default(),
        Err(error) => return Finding::warning("devices", error, "`VK_LOADER_DEBUG=all vulkaninfo` names the culprit"),
    };
    let names: Vec<_> = devices.iter().map(|device| text(&device["name"])).collect();
    let list = if names.is_empty() { "no device".into() } else { names.join("; ") };
    let text = format!("without `outcode run`, programs list: {list}");
    let from_ours = devices.iter().zip(names).skip_while(|(_, name)| !name.starts_with("Outcode"));
    match from_ours.into_iter().any(|(device, _)| device["is_cpu"] == false) {
        true => Finding::warning(
            "devices",
            format!("{text}, so Outcode comes before a GPU"),
            "unset VK_LOADER_DISABLE_SELECT and VK_LOADER_DEVICE_SELECT, update the loader, or run `outcode uninstall`",
        ),
        false => Finding::fine("devices", text),
    }
}

/// Also returns the variables of the private X server, if one had to be started.
pub fn display() -> (Finding, Vec<(&'static str, OsString)>) {
    const TOPIC: &str = "display";
    let (is_named, mut variables) = (display::is_named(), Vec::new());
    if !is_named {
        let started = manifest::for_this_build()
            .map_err(std::io::Error::other)
            .and_then(|manifest| manifest::start_xvfb(manifest.parent().unwrap_or(&manifest)));
        match started {
            Ok(found) => variables.extend(found),
            Err(error) => {
                let (problem, remedy) = match error.kind() {
                    ErrorKind::NotFound => ("is not installed".into(), "for windows, install xvfb (Debian and Ubuntu)"),
                    _ => (format!("did not start: {error}"), "run `Xvfb :9` to see why"),
                };
                return (Finding::warning(TOPIC, format!("there is none, and Xvfb {problem}"), remedy), variables);
            }
        }
    }
    let answer = Probe::Display.ask(|probe| {
        probe.envs(variables.clone());
        Ok(())
    });
    let finding = match answer.facts {
        Ok(facts) if is_named => Finding::fine(TOPIC, text(&facts["servers"])),
        Ok(_) => Finding::fine(TOPIC, "there is none, so `outcode run` starts Xvfb, which works"),
        Err(error) if error.to_string().contains(".so.") => {
            Finding::failure(TOPIC, error, "install libxcb1 for X11, or libwayland-client0 for Wayland")
        }
        Err(error) => {
            Finding::failure(TOPIC, error, "start the server, or unset that so that `outcode run` starts Xvfb")
        }
    };
    (finding, variables)
}

pub fn zink(display_variables: Vec<(&'static str, OsString)>) -> Finding {
    match Probe::OpenGl.ask(|probe| select(probe.envs(display_variables))).facts {
        Ok(facts) => {
            Finding::fine("Zink", format!("{} draws OpenGL {}", text(&facts["renderer"]), text(&facts["version"])))
        }
        Err(error) => Finding::warning(
            "Zink",
            error,
            "for OpenGL programs, install Mesa 22 or later: libgl1-mesa-dri, libgl1 and libegl1 on Debian and Ubuntu",
        ),
    }
}

pub fn wgpu() -> Finding {
    if env::var("OUTCODE_API_VERSION").is_ok_and(|version| version.trim() == "1.1") {
        return Finding::fine("wgpu", "at Vulkan 1.1 the device states no conformance version, so wgpu lists it");
    }
    Finding::note(
        "wgpu",
        "Python's wgpu, and Rust programs that ignore wgpu's variables, hide a device that Khronos has not certified",
        "for those, use `outcode run --api-version 1.1`, or `outcode.select()` in Python",
    )
}
