pub struct Ring {
    items: Vec<i32>,
    head: usize,
    length: usize,
}

impl Ring {
    pub fn new(capacity: usize) -> Self {
        unimplemented!()
    }

    pub fn push(&mut self, item: i32) {
        unimplemented!()
    }

    pub fn pop(&mut self) -> Option<i32> {
        unimplemented!()
    }

    pub fn length(&self) -> usize {
        unimplemented!()
    }
}
