//! Puts the shared library of a dependency inside an executable, since `cargo install` keeps nothing else.
//!
//! A crate whose types are `cdylib` and `rlib` gets both files from one run of the compiler, side by side. Cargo must
//! finish that run before it compiles an executable that depends on the crate, and names the rlib on the executable's
//! command line. So the library beside that rlib is never stale, has the same profile and target, and costs no second
//! build. A build script could not do this: it may run before the library exists, and is not told the file's name.

use std::path::{Path, PathBuf};
use std::{env, fs};

use proc_macro::TokenStream;

/// `shared_library_of!(name)` is a `&'static [u8]` with the cdylib of the direct dependency `name`. It is empty where
/// no code is generated, as under `cargo check` or in an editor.
#[proc_macro]
pub fn shared_library_of(input: TokenStream) -> TokenStream {
    let arguments = env::args_os().flat_map(|argument| expand_argument_file(&argument.to_string_lossy())).collect();
    let code = match shared_library(&input.to_string(), arguments) {
        Ok(Some(path)) => format!("include_bytes!({path:?})"),
        Ok(None) => "&[]".to_owned(),
        Err(message) => format!("compile_error!({message:?})"),
    };
    code.parse().expect("each of these is an expression")
}

/// Cargo moves a command line that is too long into a file, with one argument on each line.
fn expand_argument_file(argument: &str) -> Vec<String> {
    let text = argument.strip_prefix('@').and_then(|path| fs::read_to_string(path).ok());
    text.map_or_else(|| vec![argument.to_owned()], |text| text.lines().map(String::from).collect())
}

fn shared_library(name: &str, arguments: Vec<String>) -> Result<Option<PathBuf>, String> {
    let values = |prefix: String| arguments.iter().filter_map(move |argument| argument.strip_prefix(&prefix));
    if !values("--emit=".to_owned()).flat_map(|kinds| kinds.split(',')).any(|kind| kind == "link") {
        return Ok(None);
    }
    let dependency = values(format!("{name}=")).next().ok_or(format!("{name} is not a direct dependency"))?;
    Ok(Some(Path::new(dependency).with_extension("so")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(command_line: &str) -> Result<Option<PathBuf>, String> {
        shared_library("driver", command_line.split(' ').map(String::from).collect())
    }

    #[test]
    fn the_library_is_beside_the_rlib_whenever_code_is_generated() {
        let externs = "--extern my_driver=/a/libmy_driver.rlib --extern driver=/b.c/libdriver-12ab.rlib";
        assert_eq!(find(&format!("--emit=dep-info,link {externs}")), Ok(Some("/b.c/libdriver-12ab.so".into())));
        assert_eq!(find(&format!("--emit=dep-info,metadata {externs}")), Ok(None));
        assert!(find("--emit=dep-info,link").is_err());
    }
}
