use cando2::*;

harness! {
    state: {
        requests: Vec<c_uint>,
        returns: Vec<c_int>,
    },

    signature: unsafe extern "C" fn(c_uint) -> c_int,

    fn run(&mut self) {
        self.returns = self.requests.iter().map(|&wanted| unsafe { (*SYMBOL)(wanted) }).collect();
    }
}
