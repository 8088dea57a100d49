//! What reading has to tell the user.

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

    pub fn extend(&mut self, remarks: impl IntoIterator<Item = String>) {
        self.remarks.extend(remarks);
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// Each note and warning once, though every point of a sweep may have made it.
    pub fn messages(&self) -> Vec<String> {
        let notes = self.remarks.iter().map(|note| format!("note: {note}"));
        let all = notes.chain(
            self.warnings
                .iter()
                .map(|warning| format!("warning: {warning}")),
        );
        let mut seen = std::collections::HashSet::new();
        all.filter(|message| seen.insert(message.clone())).collect()
    }
}
