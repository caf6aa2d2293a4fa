use cando2::*;

harness! {
    state: {
        out: Vec<u8>,
        input: Vec<u8>,
        returns: c_long,
    },

    signature: unsafe extern "C" fn(*mut u8, usize, *const u8, usize) -> c_long,

    fn run(&mut self) {
        self.returns = unsafe {
            (*SYMBOL)(self.out.as_mut_ptr(), self.out.len(), self.input.as_ptr(), self.input.len())
        };
    }
}
