//! The labels of `VK_EXT_debug_utils` that a queue's work is under.

/// Deeper regions are counted, so that their ends match, and not shown.
const MAX_DEPTH: usize = 16;

#[derive(Clone, Copy)]
pub enum LabelScope {
    Queue,
    /// Vulkan spec, `vkCmdEndDebugUtilsLabelEXT`: a region may end in a later command buffer of the same queue.
    Commands,
}

pub enum LabelChange {
    Begin(String),
    End,
    /// It names the draws that follow, up to the next change or the end of the submission.
    Insert(String),
}

#[derive(Default)]
struct Stack {
    regions: Vec<String>,
    depth: usize,
    inserted: Option<String>,
}

#[derive(Default)]
pub(super) struct Labels([Stack; 2]);

impl Labels {
    pub fn change(&mut self, scope: LabelScope, change: &LabelChange) {
        let stack = &mut self.0[scope as usize];
        stack.inserted = None;
        match change {
            LabelChange::Begin(label) => {
                stack.regions.extend((stack.depth < MAX_DEPTH).then(|| label.clone()));
                stack.depth += 1;
            }
            LabelChange::End => {
                stack.depth = stack.depth.saturating_sub(1);
                stack.regions.truncate(stack.depth);
            }
            LabelChange::Insert(label) => stack.inserted = Some(label.clone()),
        }
    }

    pub fn end_submission(&mut self) {
        self.0.iter_mut().for_each(|stack| stack.inserted = None);
    }

    /// From the outermost in.
    pub fn current(&self) -> Vec<String> {
        self.0.iter().flat_map(|stack| stack.regions.iter().chain(&stack.inserted)).cloned().collect()
    }
}
