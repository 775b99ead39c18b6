//! The driver's side of `outcode explain`: which work belongs to the frame, and the journal that describes it.
//!
//! Everything here is idle unless the command has set its variable.

mod journal;
mod labels;
mod session;
mod targets;

use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, LazyLock};

use outcode_core::{Error, Name};
use report::{Api, Request};
use texel::Surface;

use self::journal::Journal;
pub use self::labels::{LabelChange, LabelScope};
pub use self::session::Session;
use crate::command::{CommandList, Executor};
use crate::image_view::Target;
use crate::report::report;

/// The journal of this process, if it is being explained.
fn journal() -> Option<&'static Journal> {
    static JOURNAL: LazyLock<Option<Journal>> = LazyLock::new(|| {
        let text = std::env::var_os(Request::VARIABLE).filter(|text| !text.is_empty())?;
        let request = Request::parse(&text).ok_or_else(|| "it is not from this release's `outcode explain`".to_owned());
        let opened = request.and_then(|request| Journal::open(request).map_err(|error| error.to_string()));
        opened.map_err(|reason| report(format_args!("{}={text:?} is ignored: {reason}", Request::VARIABLE))).ok()
    });
    JOURNAL.as_ref()
}

pub fn is_on() -> bool {
    journal().is_some()
}

/// The engine's name chooses the words of the report, and nothing else.
pub fn note_engine(name: &str) {
    if let Some(journal) = journal().filter(|_| name.to_ascii_lowercase().contains("zink")) {
        journal.progress().api = Api::OpenGl;
    }
}

/// Passes know their attachments only by address, so this ties a view's addresses to its image's name.
pub fn note_view(target: &Target, name: &Name) {
    if let Some(journal) = journal() {
        [target.color, target.depth, target.stencil].iter().flatten().for_each(|it| journal.name(it.address, name));
    }
}

pub fn note_swapchain() {
    if let Some(journal) = journal() {
        journal.begin_swapchain();
    }
}

/// A list of one command, for the queue to run between the application's.
pub fn one_command(command: impl Fn(&mut Executor) -> Result<(), Error> + Send + Sync + 'static) -> Arc<CommandList> {
    let mut list = CommandList::default();
    list.push(&[], move |executor, _| command(executor)).expect("there is memory for one command");
    Arc::new(list)
}

/// The command that counts a present, and a channel that closes once it has run. The caller waits for that, so the
/// image lives until then, and a program that exits at once loses nothing.
pub fn present(image: Surface) -> Option<(Arc<CommandList>, Receiver<()>)> {
    journal()?;
    let (running, finished) = channel();
    let command = one_command(move |executor| {
        let _held = &running;
        executor.explain_present(image)
    });
    Some((command, finished))
}
