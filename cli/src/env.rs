//! `outcode env`: the variables that `outcode run` would set, for a shell or a CI job.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value};

use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  eval \"$(outcode env)\"
  outcode env --format fish | source
  outcode env --format github >>\"$GITHUB_ENV\"")]
pub struct Options {
    /// Who will read the variables
    #[arg(long, value_enum, default_value = "sh")]
    format: Format,

    /// The Vulkan version to report. Give 1.1 if a wgpu program finds no adapter
    #[arg(long, value_name = "VERSION", value_parser = ["1.1", "1.2", "1.3"])]
    api_version: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Commands for sh, bash and zsh
    #[value(alias = "bash", alias = "zsh")]
    Sh,
    /// Commands for fish
    Fish,
    /// NAME=VALUE lines, as in GITHUB_ENV and Docker's --env-file
    Github,
    /// An object, with null for each variable to remove
    Json,
}

/// A name, with its value or with `None` if it is to be removed.
type Variable<'a> = (&'a OsStr, Option<&'a OsStr>);

pub fn run(options: &Options) -> Result<()> {
    let mut program = Command::new("");
    select(&mut program)?;
    program.envs(options.api_version.iter().map(|version| ("OUTCODE_API_VERSION", version)));
    let variables = program.get_envs();
    output::print(match options.format {
        Format::Sh => variables.flat_map(for_sh).collect(),
        Format::Fish => variables.flat_map(for_fish).collect(),
        Format::Github => variables.map(for_github).collect::<Result<Vec<_>>>()?.concat(),
        Format::Json => {
            format!("{:#}\n", Value::Object(variables.map(for_json).collect::<Result<Map<_, _>>>()?)).into()
        }
    })
}

/// Makes `program` draw with this driver alone, whichever API it uses.
pub fn select(program: &mut Command) -> Result<()> {
    manifest::select(program, &manifest::for_this_build()?)?;
    manifest::select_for_other_apis(program);
    Ok(())
}

fn for_sh((name, value): Variable) -> Vec<u8> {
    let Some(value) = value else { return [b"unset ", name.as_bytes(), b"\n"].concat() };
    let quoted = replace(value.as_bytes(), b'\'', br"'\''");
    [b"export ", name.as_bytes(), b"='", &quoted, b"'\n"].concat()
}

fn for_fish((name, value): Variable) -> Vec<u8> {
    let Some(value) = value else { return [b"set -e -g ", name.as_bytes(), b"; or true;\n"].concat() };
    let quoted = replace(&replace(value.as_bytes(), b'\\', br"\\"), b'\'', br"\'");
    [b"set -g -x ", name.as_bytes(), b" '", &quoted, b"';\n"].concat()
}

/// Such a file cannot remove a variable, so one that is in the way is emptied, which the loader and Mesa take alike.
fn for_github((name, value): Variable) -> Result<Vec<u8>> {
    let Some(value) = value.or(std::env::var_os(name).map(|_| OsStr::new(""))) else { return Ok(Vec::new()) };
    let is_one_line = !value.as_bytes().iter().any(|byte| b"\r\n".contains(byte));
    ensure!(is_one_line, "this format cannot hold the line break in {value:?}");
    Ok([name.as_bytes(), b"=", value.as_bytes(), b"\n"].concat())
}

fn for_json((name, value): Variable) -> Result<(String, Value)> {
    let text =
        value.map(|value| value.to_str().with_context(|| format!("JSON cannot hold {value:?}: it is not UTF-8")));
    Ok((name.to_string_lossy().into(), text.transpose()?.into()))
}

fn replace(text: &[u8], special: u8, escape: &[u8]) -> Vec<u8> {
    text.split(|&byte| byte == special).collect::<Vec<_>>().join(escape)
}
