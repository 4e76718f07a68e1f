use intercept::{Log, Set, Validate, Validation, set};

struct Checked;

#[set]
impl Set for Checked {
    type Members = (Log, Validation);

    fn members(self) -> Self::Members {
        (Log, Validate)
    }
}

fn main() {}
