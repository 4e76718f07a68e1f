use intercept::proxy;

#[proxy]
struct NoFields;

#[proxy]
struct Misspelt {
    #[proxy(copy)]
    count: u8,
}

#[proxy]
impl NoFields {
    fn new() -> Self {
        Self
    }
}

#[proxy(narrow(ReadOnly = Misspelt))]
impl Misspelt {
    fn count(&self) -> u8 {
        self.count
    }
}

#[proxy]
impl Default for NoFields {
    fn default() -> Self {
        Self::new()
    }
}

fn main() {}
