//! Which file uses which: each mentioned path is followed to the file that defines its item.

use std::collections::BTreeMap;

use crate::modules::{File, Modules};
use crate::names::Segments;

/// One file's use of another.
#[derive(Debug)]
pub(crate) struct Use {
    pub user: File,
    pub used: File,
    /// One of the paths that make it.
    pub example: String,
}

pub(crate) fn uses(modules: &Modules) -> Vec<Use> {
    let mut resolver = Resolver { modules, pending: Vec::new() };
    let mut examples = BTreeMap::new();
    for (name, module) in modules {
        for path in &module.names.mentioned {
            for meaning in resolver.resolve(name, path) {
                let Meaning::Item(used) = meaning else { continue };
                if *used != module.file {
                    examples.entry((module.file.clone(), used.clone())).or_insert(path.join("::"));
                }
            }
        }
    }
    examples.into_iter().map(|((user, used), example)| Use { user, used, example }).collect()
}

/// What a path stands for. It may have several meanings, as a module and a function can share a
/// name, and so can imports for different targets.
enum Meaning<'a> {
    Module(Segments),
    Item(&'a File),
    /// Something of another crate, or a local variable.
    Other,
}

struct Resolver<'a> {
    modules: &'a Modules,
    /// The modules and names being looked up, since imports such as `anyhow::anyhow` lead back to
    /// themselves.
    pending: Vec<(Segments, String)>,
}

impl<'a> Resolver<'a> {
    fn resolve(&mut self, scope: &[String], path: &[String]) -> Vec<Meaning<'a>> {
        let Some((first, rest)) = path.split_first() else { return Vec::new() };
        let mut meanings = self.look_up(scope, first);

        for name in rest {
            // The path ends early at a type: its variants and methods count as the type's.
            let Some(module) = first_module(&meanings) else { break };
            meanings = self.look_up(&module, name);

            // A name that its module doesn't show was made there by a macro.
            if meanings.is_empty() {
                meanings.push(Meaning::Item(&self.modules[&module].file));
            }
        }
        if meanings.is_empty() { vec![Meaning::Other] } else { meanings }
    }

    fn look_up(&mut self, scope: &[String], name: &str) -> Vec<Meaning<'a>> {
        match name {
            "crate" => return vec![Meaning::Module(Vec::new())],
            "self" => return vec![Meaning::Module(scope.into())],
            "super" => return vec![Meaning::Module(scope[..scope.len().saturating_sub(1)].into())],
            _ => {}
        }

        let module = &self.modules[scope];
        let child = [scope, &[name.into()]].concat();
        let mut meanings = Vec::new();
        meanings.extend(self.modules.contains_key(&child).then_some(Meaning::Module(child)));
        meanings.extend(module.names.defined.contains(name).then_some(Meaning::Item(&module.file)));

        let question = (scope.to_vec(), name.to_owned());
        if self.pending.contains(&question) {
            return meanings;
        }
        self.pending.push(question);
        for (_, path) in module.names.imported.iter().filter(|(imported, _)| imported == name) {
            meanings.extend(self.resolve(scope, path));
        }

        // A glob supplies only the items that nothing else does.
        for glob in &module.names.globs {
            if meanings.iter().all(|meaning| matches!(meaning, Meaning::Module(_)))
                && let Some(source) = first_module(&self.resolve(scope, glob))
            {
                meanings.extend(self.look_up(&source, name));
            }
        }
        self.pending.pop();
        meanings
    }
}

fn first_module(meanings: &[Meaning]) -> Option<Segments> {
    meanings.iter().find_map(|meaning| match meaning {
        Meaning::Module(module) => Some(module.clone()),
        _ => None,
    })
}
