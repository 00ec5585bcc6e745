//! A server, keys, a session and a stream on a lifted schedule. All its work is on the CPU.

use std::sync::Arc;
use std::time::Instant;

use hssm_ckks::Context;
use hssm_core::backend::Processor;
use hssm_core::lifted::{self, Evaluator};
use hssm_core::plan::{Contract, Shape};
use hssm_core::wire::{EvalKey, Header, Request};
use hssm_core::{Parameters, Plan};
use hssm_exchange::{Error, Reply, Result, StreamState};

use super::any::{AnyKeys, AnyServer, AnySession, AnyStream, Steps, WEIGHT_MEMORY};
use super::served::DeviceFacts;
use crate::cache::Cache;

/// The bytes that are kept for the tables of rings, of which the planner uses only a few.
const TABLE_MEMORY: usize = 16 << 20;

pub(super) struct LiftedServer {
    processor: Processor,
    contexts: Cache<Parameters, Context>,
    /// By the shape of one example, and the plan.
    evaluators: Cache<(Shape, Contract), Arc<Evaluator>>,
}

/// A lifted plan has no evaluation key, so this is only the name of a key set.
struct LiftedKeys {
    server: Arc<LiftedServer>,
    context: Context,
    header: Header,
}

struct LiftedSession {
    keys: Arc<LiftedKeys>,
    plan: Arc<Plan>,
}

struct LiftedStream {
    header: Header,
    stream: lifted::Stream,
}

impl LiftedServer {
    pub(super) fn new(processor: Processor) -> Self {
        Self {
            processor,
            contexts: Cache::new(TABLE_MEMORY),
            evaluators: Cache::new(WEIGHT_MEMORY),
        }
    }

    fn context(&self, parameters: &Parameters) -> Result<Context> {
        if let Some(context) = self.contexts.get(parameters) {
            return Ok(context);
        }
        let context = self.processor.context(parameters)?;
        self.contexts.insert(parameters.clone(), context.clone(), 0);
        Ok(context)
    }
}

impl AnyServer for LiftedServer {
    fn start(&self, contract: &Contract) -> Result<()> {
        self.context(&contract.parameters).map(drop)
    }

    fn load(self: Arc<Self>, contract: &Contract, key: EvalKey) -> Result<Arc<dyn AnyKeys>> {
        let context = self.context(&contract.parameters)?;
        Ok(Arc::new(LiftedKeys { server: self, context, header: key.header }))
    }
}

impl AnyKeys for LiftedKeys {
    fn session(self: Arc<Self>, plan: Arc<Plan>) -> Arc<dyn AnySession> {
        Arc::new(LiftedSession { keys: self, plan })
    }
}

impl LiftedSession {
    fn evaluator(&self, mut shape: Shape) -> Result<Arc<Evaluator>> {
        let (LiftedKeys { server, context, .. }, plan) = (&*self.keys, &self.plan);
        shape.examples = 1;
        let name = (shape, plan.contract().clone());
        if let Some(evaluator) = server.evaluators.get(&name) {
            return Ok(evaluator);
        }
        let evaluator = Arc::new(Evaluator::new(plan.model(), plan.contract(), context, shape)?);
        server.evaluators.insert(name, evaluator.clone(), evaluator.memory());
        Ok(evaluator)
    }

    fn open(&self, shape: Shape) -> Result<LiftedStream> {
        let (LiftedKeys { context, header, .. }, plan) = (&*self.keys, &self.plan);
        let stream = lifted::Stream::open(plan.model(), plan.contract(), context, shape)?;
        Ok(LiftedStream { header: header.clone(), stream })
    }

    fn is_for_streams(&self) -> bool {
        self.plan.contract().schedule.is_stream()
    }
}

impl AnySession for LiftedSession {
    fn prepare(&self, shape: Shape) -> Result<()> {
        if self.is_for_streams() { Ok(()) } else { self.evaluator(shape).map(drop) }
    }

    fn device(&self) -> Option<DeviceFacts> {
        None
    }

    fn evaluate(&self, request: &Request, deadline: Option<Instant>) -> Result<Reply> {
        let reply = if self.is_for_streams() {
            let LiftedStream { header, stream } = self.open(request.shape)?;
            stream.answer(request, &header, deadline)?
        } else {
            self.evaluator(request.shape)?.answer(request, deadline)?
        };
        Ok(reply.ok_or(Error::Deadline)?.into())
    }

    fn open_stream(self: Arc<Self>, shape: Shape) -> Result<Box<dyn AnyStream>> {
        Ok(Box::new(self.open(shape)?))
    }

    fn resume_stream(self: Arc<Self>, state: &StreamState) -> Result<Box<dyn AnyStream>> {
        let (LiftedKeys { context, header, .. }, plan) = (&*self.keys, &self.plan);
        let stream = lifted::Stream::resume(
            plan.model(),
            plan.contract(),
            context,
            header,
            state.as_bytes(),
        )?;
        Ok(Box::new(LiftedStream { header: header.clone(), stream }))
    }
}

impl AnyStream for LiftedStream {
    fn shape(&self) -> Shape {
        self.stream.shape()
    }

    fn steps(&self) -> u64 {
        self.stream.steps()
    }

    fn memory(&self) -> usize {
        self.stream.memory()
    }

    fn check(&self, request: &Request) -> Result<Steps> {
        Ok(Steps::Lifted(self.stream.check(request)?))
    }

    fn advance(&mut self, steps: &Steps) -> Result<()> {
        let Steps::Lifted(steps) = steps else { return Err(Error::Interrupted) };
        Ok(self.stream.advance(steps)?)
    }

    fn read_out(&self) -> Result<Reply> {
        Ok(self.stream.read_out(&self.header)?.into())
    }

    fn state(&self) -> Result<StreamState> {
        Ok(self.stream.to_bytes(&self.header)?.into())
    }
}
