//! Decorations, with groups expanded.

use spirv::{Decoration, Op};

use super::{Id, Instruction};
use crate::error::{Result, require};
use crate::limits;

const WHOLE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Record {
    target: Id,
    member: u32,
    decoration: u32,
    value: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Decorations {
    records: Vec<Record>,
    /// Each use of a group: the group, its target and the member.
    group_uses: Vec<(Id, Id, u32)>,
    sealed: bool,
}

/// The decorations of one id or member.
#[derive(Clone, Copy)]
pub(crate) struct Decorated<'a>(&'a [Record]);

impl Decorated<'_> {
    /// The decoration's first operand, or zero if it has none.
    pub fn get(self, decoration: Decoration) -> Option<u32> {
        self.0.binary_search_by_key(&(decoration as u32), |record| record.decoration).ok().map(|at| self.0[at].value)
    }

    pub fn has(self, decoration: Decoration) -> bool {
        self.get(decoration).is_some()
    }
}

impl Decorations {
    pub(super) fn add(&mut self, inst: Instruction<'_>) -> Result<()> {
        require(!self.sealed, "a decoration follows a declaration")?;
        let target = inst.word(0)?;
        match inst.op {
            Op::GroupDecorate => self.group_uses.extend(inst.rest(1).iter().map(|&id| (target, id, WHOLE))),
            Op::GroupMemberDecorate => {
                self.group_uses.extend(inst.rest(1).chunks_exact(2).map(|pair| (target, pair[0], pair[1])));
            }
            _ => {
                let (member, at) = if inst.op == Op::MemberDecorate { (inst.word(1)?, 2) } else { (WHOLE, 1) };
                let value = inst.rest(at + 1).first().copied().unwrap_or(0);
                self.records.push(Record { target, member, decoration: inst.word(at)?, value });
            }
        }
        limits::DECORATIONS.check(self.records.len() + self.group_uses.len())
    }

    /// Makes look-ups possible. No decoration may be added afterwards.
    pub(super) fn seal(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.sealed, true) {
            return Ok(());
        }
        self.sort();
        let mut copies = Vec::new();
        for &(group, target, member) in &self.group_uses {
            copies.extend(self.of(group).0.iter().map(|&record| Record { target, member, ..record }));
            limits::DECORATIONS.check(copies.len())?;
        }
        if !copies.is_empty() {
            self.records.append(&mut copies);
            self.sort();
        }
        Ok(())
    }

    fn sort(&mut self) {
        let key = |record: &Record| (record.target, record.member, record.decoration);
        self.records.sort_by_key(key);
        self.records.dedup_by_key(|record| key(record));
    }

    pub fn of(&self, target: Id) -> Decorated<'_> {
        self.of_member(target, WHOLE)
    }

    pub fn of_member(&self, target: Id, member: u32) -> Decorated<'_> {
        let start = self.records.partition_point(|record| (record.target, record.member) < (target, member));
        let rest = &self.records[start..];
        Decorated(&rest[..rest.partition_point(|record| (record.target, record.member) == (target, member))])
    }
}
