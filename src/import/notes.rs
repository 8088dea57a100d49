//! What reading has to tell the user.

use std::collections::HashSet;

#[derive(Debug, Default)]
pub struct Notes {
    /// What was decided, and why.
    remarks: Vec<String>,
    /// What is valid, but probably not what was meant.
    pub warnings: Vec<String>,
}

impl Notes {
    pub fn push(&mut self, remark: String) {
        self.remarks.push(remark);
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// Each note and warning once, though every point of a sweep may have made it.
    pub fn messages(&self) -> Vec<String> {
        let notes = self.remarks.iter().map(|text| format!("note: {text}"));
        let warnings = self.warnings.iter().map(|text| format!("warning: {text}"));
        let mut messages: Vec<_> = notes.chain(warnings).collect();
        let mut seen = HashSet::new();
        messages.retain(|message| seen.insert(message.clone()));
        messages
    }
}
