use cando2::*;

state_member! {
    pub struct Summary {
        mean: f64,
        variance: f64,
        min: f32,
        max: f32,
    }
}

harness! {
    state: {
        samples: Vec<f32>,
        summary: Summary,
        returns: c_int,
    },

    signature: unsafe extern "C" fn(*const f32, usize, *mut Summary) -> c_int,

    fn run(&mut self) {
        self.returns = unsafe { (*SYMBOL)(self.samples.as_ptr(), self.samples.len(), &mut self.summary) };
    }
}
