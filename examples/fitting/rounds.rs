//! Lets many jobs each ask one question at a time, and answers them together.
//!
//! An optimiser calls its function and waits for the value. So each runs on a thread of its own, and a round is over when
//! every one has either asked or ended.

use std::sync::mpsc::{Receiver, Sender, channel};

pub struct Ask<Q, A> {
    questions: Sender<Q>,
    answers: Receiver<A>,
}

impl<Q, A> Ask<Q, A> {
    /// Waits for the end of the round. `None` once the rounds have been given up.
    pub fn answer(&self, question: Q) -> Option<A> {
        self.questions.send(question).ok()?;
        self.answers.recv().ok()
    }
}

/// Runs `job` for each start, and returns what they return. `answer` is given the questions of each round.
pub fn in_rounds<S: Send, Q: Send, A: Send, R: Send, E>(
    starts: Vec<S>,
    job: impl Fn(S, Ask<Q, A>) -> R + Sync,
    mut answer: impl FnMut(Vec<Q>) -> Result<Vec<A>, E>,
) -> Result<Vec<R>, E> {
    std::thread::scope(|scope| {
        let (mut threads, mut lines, job) = (Vec::new(), Vec::new(), &job);
        for start in starts {
            let ((questions, asked), (reply, answers)) = (channel(), channel());
            threads.push(scope.spawn(move || job(start, Ask { questions, answers })));
            lines.push((asked, reply));
        }
        loop {
            let mut questions = Vec::new();
            lines
                .retain(|(asked, _)| asked.recv().map(|question| questions.push(question)).is_ok());
            if lines.is_empty() {
                return Ok(threads
                    .into_iter()
                    .map(|thread| thread.join().expect("a job does not panic"))
                    .collect());
            }
            lines
                .iter()
                .zip(answer(questions)?)
                .for_each(|((_, reply), answer)| _ = reply.send(answer));
        }
    })
}
