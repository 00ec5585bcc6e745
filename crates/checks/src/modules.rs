//! Reads a crate's modules, by following the `mod` declarations from its root file.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use syn::{Expr, ExprLit, Item, ItemMod, Lit};

use crate::names::{Names, Segments, is_for_tests};

/// Each module, under its path from the crate's root.
pub(crate) type Modules = BTreeMap<Segments, Module>;

pub(crate) struct Module {
    pub file: File,
    pub names: Names,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct File {
    pub path: PathBuf,
    /// The module that it holds. Inline modules share their parent's file.
    pub module: Segments,
}

pub(crate) fn read(root: &Path) -> Result<Modules> {
    let mut modules = Modules::new();
    add_file(&mut modules, Vec::new(), root.into(), &root.with_file_name(""))?;
    Ok(modules)
}

/// `folder` is where the files of its child modules are.
fn add_file(modules: &mut Modules, module: Segments, path: PathBuf, folder: &Path) -> Result<()> {
    let name = || path.display().to_string();
    let source = fs::read_to_string(&path).with_context(name)?;
    let syntax = syn::parse_file(&source).with_context(name)?;
    if is_for_tests(&syntax.attrs) {
        return Ok(());
    }
    add_items(modules, module.clone(), &File { path, module }, folder, &syntax.items)
}

fn add_items(
    modules: &mut Modules,
    module: Segments,
    file: &File,
    folder: &Path,
    items: &[Item],
) -> Result<()> {
    for item in items {
        let Item::Mod(declaration) = item else { continue };
        if is_for_tests(&declaration.attrs) {
            continue;
        }

        let name = declaration.ident.to_string();
        let folder = folder.join(&name);
        let child = [&module[..], &[name]].concat();
        if let Some((_, items)) = &declaration.content {
            let named = path_attribute(declaration).map(|path| file.path.with_file_name(path));
            add_items(modules, child, file, &named.unwrap_or(folder), items)?;
        } else if let Some(path) = path_attribute(declaration) {
            let path = file.path.with_file_name(path);
            add_file(modules, child, path.clone(), &path.with_file_name(""))?;
        } else {
            let flat = Some(folder.with_extension("rs")).filter(|path| path.is_file());
            add_file(modules, child, flat.unwrap_or(folder.join("mod.rs")), &folder)?;
        }
    }
    modules.insert(module, Module { file: file.clone(), names: Names::of(items) });
    Ok(())
}

/// The value of `#[path = "…"]`.
fn path_attribute(declaration: &ItemMod) -> Option<String> {
    let attribute = declaration.attrs.iter().find(|attribute| attribute.path().is_ident("path"))?;
    match &attribute.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(path), .. }) => Some(path.value()),
        _ => None,
    }
}
