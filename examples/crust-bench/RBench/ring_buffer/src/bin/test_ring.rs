use ring_buffer::ring::Ring;

#[test]
fn starts_empty() {
    assert_eq!(Ring::new(4).pop(), None);
}

#[test]
fn keeps_order() {
    let mut ring = Ring::new(4);
    ring.push(10);
    ring.push(20);
    assert_eq!((ring.pop(), ring.pop()), (Some(10), Some(20)));
}

#[test]
fn drops_the_oldest() {
    let mut ring = Ring::new(2);
    (1..=3).for_each(|item| ring.push(item));
    assert_eq!(ring.length(), 2);
    assert_eq!(ring.pop(), Some(2));
}

#[test]
#[should_panic]
fn refuses_no_capacity() {
    Ring::new(0);
}

fn main() {}
