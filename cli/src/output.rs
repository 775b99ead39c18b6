//! Writing to streams whose reader may have gone.

use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Result};

/// Writes to standard output. A reader that has had enough, such as `head`, is no error.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut stream = io::stdout().lock();
    match stream.write_all(text.as_ref()).and_then(|()| stream.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

/// Writes one line to standard error.
pub fn complain(error: &anyhow::Error) {
    let _ = writeln!(io::stderr(), "outcode: {error:#}");
}
