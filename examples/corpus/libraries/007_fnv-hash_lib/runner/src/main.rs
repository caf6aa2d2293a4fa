use cando2::*;

harness! {
    state: {
        data: Vec<u8>,
        seed: u64,
        returns: u64,
    },

    library: "fnv-hash",
    symbol: "fnv1a_64",

    signature: unsafe extern "C" fn(*const u8, usize, u64) -> u64,

    fn run(&mut self) {
        self.returns = unsafe { (*SYMBOL)(self.data.as_ptr(), self.data.len(), self.seed) };
    }
}
