use cando2::*;

harness! {
    state: {
        back: u16,
        front: u16,
        alpha: u8,
        returns: u16,
    },

    signature: unsafe extern "C" fn(u16, u16, u8) -> u16,

    fn run(&mut self) {
        self.returns = unsafe { (*SYMBOL)(self.back, self.front, self.alpha) };
    }
}
