//! Reads what `OUTCODE_DEBUG=timing` says of a submission.

/// A submission's time on the queue's thread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sharing {
    span_ms: f64,
    /// Summed over the threads.
    work_ms: f64,
}

impl Sharing {
    pub fn parse(line: &str) -> Option<Self> {
        let words = line.strip_prefix("outcode: a submission took ")?.split(' ');
        let numbers: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
        let [span_ms, work_ms] = numbers[..] else { return None };
        Some(Self { span_ms, work_ms })
    }

    /// How many threads were at work, on average, if it took so long from submit to fence.
    pub fn busy_threads(self, submit_ms: f64) -> f64 {
        (submit_ms - self.span_ms + self.work_ms) / submit_ms
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rest_of_a_frame_counts_as_one_thread() {
        let line = "outcode: a submission took 8.000 ms, and 15.000 ms of work on all threads";
        assert_eq!(Sharing::parse(line).unwrap().busy_threads(10.0), 1.7);
        assert_eq!(Sharing::parse("outcode: the device is lost"), None);
    }
}
