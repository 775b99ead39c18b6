//! The report on a frame. As it stands here it is the `--json` format, which `docs/explain.md` describes.

use std::collections::{HashMap, VecDeque};
use std::os::unix::process::ExitStatusExt;

use report::{Clear, Draw, Ending, Pass, Record, Request, Target, Touch};
use serde::Serialize;

use super::diagnosis::{self, Finding};
use super::recording::{Process, Recording};
use super::words::count;

/// It changes only if a field is removed or changes its meaning.
const VERSION: u32 = 1;
/// A pixel's history keeps its last events, since those decide the pixel.
const MAX_EVENTS: usize = 200;

#[derive(Default, Serialize)]
pub struct Frame {
    version: u32,
    pub program: String,
    /// Absent if the report has all that a program with no swapchain drew.
    pub frame: Option<u64>,
    pub has_swapchain: bool,
    /// Why the frame has no end.
    pub cut_short: Option<String>,
    pub notes: Vec<String>,
    /// Each of these is numbered from 1, in its order here.
    pub targets: Vec<TargetEntry>,
    pub passes: Vec<Pass>,
    pub draws: Vec<DrawEntry>,
    pub pixel: Option<Pixel>,
    /// The process that presented the frame.
    #[serde(skip)]
    pub presenter: Option<u32>,
}

#[derive(Serialize)]
pub struct TargetEntry {
    #[serde(flatten)]
    pub target: Target,
    pub presented: bool,
    /// Its process, and its number there.
    #[serde(skip)]
    pub origin: (u32, u32),
}

#[derive(Serialize)]
pub struct DrawEntry {
    pub number: usize,
    pub target: u32,
    #[serde(flatten)]
    pub draw: Box<Draw>,
    pub finding: Option<Finding>,
}

#[derive(Default, Serialize)]
pub struct Pixel {
    pub x: u32,
    pub y: u32,
    /// Those that are large enough to have it.
    pub targets: Vec<u32>,
    pub events: VecDeque<Event>,
    pub omitted_events: u64,
}

#[derive(Serialize)]
pub struct Event {
    pub target: u32,
    #[serde(flatten)]
    pub what: What,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum What {
    Clear(Clear),
    Primitive {
        draw: usize,
        #[serde(flatten)]
        touch: Touch,
    },
}

impl Frame {
    pub fn new(program: String, request: &Request, recording: Recording) -> Self {
        let has_swapchain = recording.processes.iter().any(|process| process.has_swapchain);
        let mut frame = Self {
            version: VERSION,
            program,
            frame: request.frame.or(has_swapchain.then_some(1)),
            has_swapchain,
            pixel: request.pixel.map(|[x, y]| Pixel { x, y, ..Pixel::default() }),
            ..Self::default()
        };
        frame.describe_ending(&recording);
        recording.processes.into_iter().for_each(|process| frame.add_process(process));
        if let Some(pixel) = &mut frame.pixel {
            let holders = frame.targets.iter().map(|entry| &entry.target);
            pixel.targets =
                holders.filter(|it| pixel.x < it.size[0] && pixel.y < it.size[1]).map(|it| it.number).collect();
        }
        let findings = diagnosis::diagnose(&frame);
        frame.draws.iter_mut().zip(findings).for_each(|(entry, finding)| entry.finding = finding);
        frame
    }

    pub fn pass(&self, number: u32) -> &Pass {
        &self.passes[number as usize - 1]
    }

    pub fn target(&self, number: u32) -> &TargetEntry {
        &self.targets[number as usize - 1]
    }

    fn describe_ending(&mut self, recording: &Recording) {
        let (program, finisher) = (&self.program, recording.processes.first());
        let limit = |what: String| format!("The report stops at {what}, and the program was ended there.");
        match (finisher.and_then(|process| process.ending), recording.status) {
            (Some(Ending::Presented(_)), _) => self.presenter = finisher.map(|process| process.id),
            (Some(Ending::TooManyDraws(most)), _) => self.notes.push(limit(count(most, "draws or passes"))),
            (Some(Ending::TooManySubmissions(most)), _) if self.has_swapchain => {
                self.cut_short = Some(format!("{program} made {} and presented none", count(most, "submissions")));
            }
            (Some(Ending::TooManySubmissions(most)), _) => self.notes.push(limit(count(most, "submissions"))),
            (Some(Ending::Submitted), _) | (None, None) => {}
            (None, Some(status)) => {
                let has_drawn =
                    recording.processes.iter().flat_map(|it| &it.records).any(|it| matches!(it, Record::Draw(..)));
                let missed = match self.frame {
                    Some(frame) if self.has_swapchain => format!("it presented frame {frame}"),
                    Some(frame) => format!("it presented frame {frame} or finished that many submissions that draw"),
                    None if status.success() => return,
                    None if !has_drawn => "it drew anything with this driver".into(),
                    None if status.signal().is_some() => "it had finished".into(),
                    // A test that fails on its own picture is a usual thing to explain.
                    None => return self.notes.push(format!("{program} ended with {status}.")),
                };
                self.cut_short = Some(format!("{program} ended ({status}) before {missed}"));
            }
        }
    }

    /// Gives the process's targets, passes and pipelines their numbers in the frame.
    fn add_process(&mut self, process: Process) {
        let earlier_pipelines = self.draws.iter().map(|entry| entry.draw.pipeline).max().unwrap_or(0);
        let (mut unused_targets, mut targets, mut passes) = (HashMap::new(), HashMap::new(), HashMap::new());
        for record in process.records {
            match record {
                Record::Target(target) => _ = unused_targets.insert(target.number, target),
                Record::Pass(mut pass) => {
                    if let Some(target) = unused_targets.remove(&pass.target) {
                        let (number, origin) = (self.targets.len() as u32 + 1, (process.id, pass.target));
                        let presented = process.ending == Some(Ending::Presented(Some(pass.target)));
                        self.targets.push(TargetEntry { target: Target { number, ..target }, presented, origin });
                        targets.insert(pass.target, number);
                    }
                    let Some(&target) = targets.get(&pass.target) else { continue };
                    let number = self.passes.len() as u32 + 1;
                    passes.insert(pass.number, number);
                    (pass.number, pass.target) = (number, target);
                    pass.clears.iter_mut().for_each(|clear| clear.pass = number);
                    self.add_pass(pass);
                }
                Record::Clear(clear) => {
                    let Some(&pass) = passes.get(&clear.pass) else { continue };
                    self.add_event(self.pass(pass).target, What::Clear(Clear { pass, ..clear }));
                }
                Record::Draw(mut draw, touches, omitted) => {
                    let Some(&pass) = passes.get(&draw.pass) else { continue };
                    (draw.pass, draw.pipeline) = (pass, draw.pipeline + earlier_pipelines);
                    let (number, target) = (self.draws.len() + 1, self.pass(pass).target);
                    self.draws.push(DrawEntry { number, target, draw, finding: None });
                    self.pixel.iter_mut().for_each(|pixel| pixel.omitted_events += omitted);
                    touches
                        .into_iter()
                        .for_each(|touch| self.add_event(target, What::Primitive { draw: number, touch }));
                }
                Record::Swapchain | Record::End(_) => {}
            }
        }
    }

    fn add_pass(&mut self, pass: Pass) {
        let [x, y, width, height] = pass.area.map(i64::from);
        let holds =
            |pixel: &Pixel| (x..x + width).contains(&pixel.x.into()) && (y..y + height).contains(&pixel.y.into());
        if self.pixel.as_ref().is_some_and(holds) {
            pass.clears.iter().for_each(|clear| self.add_event(pass.target, What::Clear(clear.clone())));
        }
        self.passes.push(pass);
    }

    fn add_event(&mut self, target: u32, what: What) {
        let Some(pixel) = &mut self.pixel else { return };
        pixel.events.push_back(Event { target, what });
        if pixel.events.len() > MAX_EVENTS {
            pixel.events.pop_front();
            pixel.omitted_events += 1;
        }
    }
}
