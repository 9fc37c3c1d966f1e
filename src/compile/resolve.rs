//! Gives every name in the text its meaning, whether or not it is ever expanded.
//!
//! Constants and loop variables belong to their block. Places, states and instances belong to the
//! module or file around them, even from inside a `for` or an `if`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::load::{Program, Role};
use super::symbols::{Kind, Scope, ScopeId, Symbol, SymbolId, Symbols, a};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Sources, Span, nearest, quote};
use crate::syntax::tree::{self, Ages, Arc, Block, Declaration, Expr, ExprKind, Indexed, Instance};
use crate::syntax::tree::{Item, Line, Module, Name, Over, Use};
use crate::syntax::{spell, too_deep};

pub(crate) const MAX_NAME_LENGTH: usize = 1_000;

/// How a symbol gets its value when that is first needed.
#[derive(Clone, Copy)]
pub(super) enum Definition<'a> {
    Value(&'a Expr),
    /// By a `-D`, in the scope of the model's own file.
    Overridden(&'a Expr),
    Nodes(&'a Declaration, &'a Indexed),
    Module(&'a Module),
    /// It gets one when the expansion passes its declaration.
    Later,
}

struct Resolver<'a, 'b> {
    program: &'a Program,
    sources: &'a Sources,
    symbols: &'b mut Symbols,
    definitions: Vec<Definition<'a>>,
    diagnostics: &'b mut Diagnostics,
    /// Each instance, with its scope, until all modules are known.
    instances: Vec<(&'a Instance, ScopeId)>,
    /// The symbols that each file refers to.
    needed: FxHashSet<(u32, SymbolId)>,
}

/// Where a block stands.
#[derive(Clone, Copy)]
struct Within {
    scope: ScopeId,
    /// The scope of the module or file.
    home: ScopeId,
    /// Whether a `for` or an `if` lies between.
    nested: bool,
}

pub(super) fn resolve<'a>(
    program: &'a Program,
    sources: &'a Sources,
    symbols: &mut Symbols,
    diagnostics: &mut Diagnostics,
) -> Vec<Definition<'a>> {
    let (definitions, instances, needed) = Default::default();
    let mut resolver =
        Resolver { program, sources, symbols, definitions, diagnostics, instances, needed };
    for unit in &program.units {
        let is_option = matches!(unit.role, Role::Define | Role::Goal);
        resolver.open(unit.tree.items.span, is_option.then_some(0));
    }
    for &file in &program.order {
        let within = Within { scope: file, home: file, nested: false };
        resolver.declare(&program.units[file].tree.items, within, Resolver::declare_item);
        resolver.import(file);
    }
    for (instance, scope) in std::mem::take(&mut resolver.instances) {
        resolver.link(instance, scope);
    }
    for (file, unit) in program.units.iter().enumerate() {
        resolver.refer(&unit.tree.items, file, Resolver::item);
        unit.tree.allows.iter().for_each(|allow| resolver.check_allow(allow));
        if unit.role == Role::Define {
            resolver.apply_override(&unit.tree.items);
        }
    }
    let imported =
        program.units.iter().flat_map(|unit| &unit.imports).flat_map(|i| i.names.iter().flatten());
    for span in imported.map(|name| name.span) {
        let symbol = resolver.symbols.meanings.get(&span);
        if symbol.is_some_and(|symbol| !resolver.needed.contains(&(span.file, *symbol))) {
            resolver.symbols.idle_imports.push(span);
        }
    }
    resolver.definitions
}

/// Declaring.
impl<'a> Resolver<'a, '_> {
    fn report(&mut self, error: Diagnostic) {
        if !self.program.is_echo(&error) {
            self.diagnostics.push(error);
        }
    }

    fn open(&mut self, span: Span, parent: Option<ScopeId>) -> ScopeId {
        let [names, transitions, imports] = [(); 3].map(|()| FxHashMap::default());
        self.symbols.scope_of.insert(span, self.symbols.scopes.len());
        self.symbols.scopes.push(Scope { span, parent, names, transitions, imports });
        self.symbols.scopes.len() - 1
    }

    fn bind(
        &mut self,
        name: Name,
        kind: Kind,
        scope: ScopeId,
        definition: Definition<'a>,
    ) -> SymbolId {
        let text = name.text(self.sources);
        if text.is_empty() || text.chars().nth(MAX_NAME_LENGTH).is_some() {
            let message = format!("a name has between 1 and {MAX_NAME_LENGTH} characters");
            let label = format!("this one has {}", text.chars().count());
            self.report(Diagnostic::new(Code::MalformedName, message).label(name.span, label));
        }
        let (fresh, table) = (self.symbols.all.len(), &mut self.symbols.scopes[scope]);
        let slot = table.names.len();
        let table =
            if kind == Kind::Transition { &mut table.transitions } else { &mut table.names };
        let id = *table.entry(text.to_owned()).or_insert(fresh);
        self.symbols.meanings.insert(name.span, id);
        if id == fresh {
            let (span, members, value) = (name.span, None, None);
            self.symbols.all.push(Symbol {
                span,
                kind,
                scope,
                slot,
                is_used: false,
                members,
                value,
            });
            self.definitions.push(definition);
            return id;
        }
        // Whether two declarations of a part of the net clash depends on what is expanded.
        let first = &self.symbols.all[id];
        let is_part = matches!(kind, Kind::State | Kind::Place | Kind::Transition | Kind::Instance);
        if !(is_part && kind == first.kind) {
            self.report(duplicate(text, (name.span, kind), (first.span, first.kind)));
            self.symbols.meanings.remove(&name.span);
        }
        id
    }

    /// A block gets a scope only if it has constants, so that plain transitions cost nothing.
    fn inner<T>(&mut self, block: &Block<T>, within: Within) -> Within {
        let has_constants = block.lines.iter().any(|line| matches!(line, Line::Const(_)));
        let scope =
            if has_constants { self.open(block.span, Some(within.scope)) } else { within.scope };
        Within { scope, nested: true, ..within }
    }

    fn declare<T>(
        &mut self,
        block: &'a Block<T>,
        within: Within,
        one: fn(&mut Self, &'a T, Within),
    ) {
        for line in &block.lines {
            match line {
                Line::One(item) => one(self, item, within),
                Line::Const(item) => {
                    self.bind(
                        item.name,
                        Kind::Constant,
                        within.scope,
                        Definition::Value(&item.value),
                    );
                }
                Line::For(item) => {
                    let scope = self.open(item.body.span, Some(within.scope));
                    self.bind(item.variable, Kind::Variable, scope, Definition::Later);
                    self.declare(&item.body, Within { scope, nested: true, ..within }, one);
                }
                Line::If(item) => {
                    for body in item.branches.iter().map(|branch| &branch.1).chain(&item.otherwise)
                    {
                        let within = self.inner(body, within);
                        self.declare(body, within, one);
                    }
                }
            }
        }
    }

    fn declare_item(&mut self, item: &'a Item, within: Within) {
        let in_module = within.home >= self.program.units.len();
        let misplaced = |span, what: &str, help: &str| {
            Diagnostic::new(Code::Misplaced, format!("{what} cannot stand here"))
                .label(span, "not at the top of the file")
                .help(help)
        };
        let mut arcs = None;
        match item {
            Item::States(declaration) | Item::Places(declaration) => {
                let kind = if matches!(item, Item::States(_)) { Kind::State } else { Kind::Place };
                if kind == Kind::State && in_module {
                    let help =
                        "the net has one control state, so pass states in: `module M(s: state)`";
                    self.report(misplaced(declaration.keyword, "a `state`", help));
                }
                for name in &declaration.names {
                    let definition = if within.nested {
                        Definition::Later
                    } else {
                        Definition::Nodes(declaration, name)
                    };
                    self.bind(name.name, kind, within.home, definition);
                }
            }
            Item::Transition(transition) => {
                if let Some(name) = &transition.name {
                    self.bind(name.name, Kind::Transition, within.home, Definition::Later);
                }
                arcs = Some(&transition.arcs);
            }
            Item::Init(marking) | Item::Goal(marking) => arcs = Some(&marking.tokens),
            Item::Instance(instance) => {
                self.bind(instance.name.name, Kind::Instance, within.home, Definition::Later);
                self.instances.push((instance, within.scope));
            }
            Item::Module(module) => {
                if in_module || within.nested {
                    self.report(misplaced(
                        module.name.span,
                        "a `module`",
                        "move it out of the block",
                    ));
                }
                let file = module.name.span.file as usize;
                let id = self.bind(module.name, Kind::Module, file, Definition::Module(module));
                let scope = self.open(module.body.span, Some(within.scope));
                self.symbols.all[id].members.get_or_insert(scope);
                for parameter in &module.parameters {
                    let definition =
                        parameter.default.as_ref().map_or(Definition::Later, Definition::Value);
                    self.bind(parameter.name, Kind::Parameter, scope, definition);
                }
                self.declare(
                    &module.body,
                    Within { scope, home: scope, nested: false },
                    Self::declare_item,
                );
            }
            Item::Use(import) if in_module || within.nested => {
                let span = match import {
                    Use::File(path) => *path,
                    Use::Library { path, .. } => path[0].span,
                };
                self.report(misplaced(span, "a `use`", "move it out of the block"));
            }
            Item::Use(_) | Item::Rate(_) | Item::Assert(_) => {}
        }
        if let Some(arcs) = arcs {
            let within = self.inner(arcs, within);
            self.declare(arcs, within, |_, _, _| ());
        }
    }

    fn import(&mut self, file: ScopeId) {
        for import in &self.program.units[file].imports {
            let offered = &self.symbols.scopes[import.unit].names;
            let mut taken: Vec<(String, SymbolId)> = match import.names {
                None => offered.iter().map(|(name, id)| (name.clone(), *id)).collect(),
                Some(_) => Vec::new(),
            };
            for &name in import.names.iter().flatten() {
                let found = self.member(import.unit, name, "this part of `std`");
                taken.extend(found.map(|id| (name.text(self.sources).to_owned(), id)));
            }
            taken.sort_unstable_by_key(|entry| entry.1);
            for (name, id) in taken {
                let first = *self.symbols.scopes[file].imports.entry(name.clone()).or_insert(id);
                let [first, again] =
                    [first, id].map(|id| (self.symbols.all[id].span, self.symbols.all[id].kind));
                if first != again {
                    self.report(duplicate(&name, again, first));
                }
            }
        }
    }

    fn link(&mut self, instance: &Instance, scope: ScopeId) {
        let Some(module) = self.name(instance.module, scope, Kind::Module) else { return };
        let (members, kind) = (self.symbols.all[module].members, self.symbols.all[module].kind);
        if kind != Kind::Module {
            let text = instance.module.text(self.sources);
            return self.report(wrong_kind(
                text,
                instance.module.span,
                "module",
                &self.symbols.all[module],
            ));
        }
        if let Some(&id) = self.symbols.meanings.get(&instance.name.name.span) {
            self.symbols.all[id].members = self.symbols.all[id].members.or(members);
        }
        for name in instance.arguments.iter().filter_map(|argument| argument.name) {
            let found = members
                .and_then(|scope| self.symbols.scopes[scope].names.get(name.text(self.sources)));
            self.symbols.meanings.extend(found.map(|id| (name.span, *id)));
        }
    }

    fn apply_override(&mut self, define: &'a Block<Item>) {
        let [Line::Const(define)] = define.lines.as_slice() else {
            let error = Diagnostic::new(Code::UnexpectedToken, "`-D` takes one name and one value");
            return self.report(error.label(define.span, "this is more than that"));
        };
        let name = define.name.text(self.sources);
        let files = (0..self.program.units.len())
            .filter(|file| self.program.units[*file].role == Role::User);
        let mut constants: Vec<(&String, &SymbolId)> =
            files.flat_map(|file| &self.symbols.scopes[file].names).collect();
        constants.retain(|entry| self.symbols.all[*entry.1].kind == Kind::Constant);
        constants.sort_unstable();
        for entry in constants.iter().filter(|entry| entry.0 == name) {
            self.definitions[*entry.1] = Definition::Overridden(&define.value);
        }
        if constants.iter().all(|entry| entry.0 != name) {
            let error = Diagnostic::new(
                Code::UnknownName,
                format!("the model has no constant {}", quote(name)),
            )
            .label(define.name.span, "set by `-D`");
            self.report(match nearest(name, constants.iter().map(|entry| entry.0.as_str())) {
                Some(similar) => error.help(format!("did you mean {}?", quote(similar))),
                None => error.help("`-D` sets a `const` at the top of a file"),
            });
        }
    }

    fn check_allow(&mut self, allow: &tree::Allow) {
        let lints = || Code::LINTS.iter().map(|lint| lint.0);
        if allow.word.text(self.sources) != "allow" {
            let error = Diagnostic::new(Code::UnknownName, "the only attribute is `allow`");
            self.report(error.label(allow.word.span, "unknown").fix(
                "write `allow`",
                allow.word.span,
                "allow",
            ));
        }
        for lint in
            allow.lints.iter().filter(|lint| Code::of_lint(lint.text(self.sources)).is_none())
        {
            let text = lint.text(self.sources);
            let error = Diagnostic::new(Code::UnknownName, format!("unknown lint {}", quote(text)));
            let error = error.label(lint.span, "cannot be silenced");
            self.report(match nearest(text, lints()) {
                Some(name) => error.fix(format!("did you mean `{name}`?"), lint.span, name),
                None => error.help(format!(
                    "the lints are {}",
                    lints().map(quote).collect::<Vec<_>>().join(", ")
                )),
            });
        }
    }
}

pub(super) fn duplicate(name: &str, again: (Span, Kind), first: (Span, Kind)) -> Diagnostic {
    Diagnostic::new(Code::Duplicate, format!("{} is declared twice", quote(name)))
        .label(again.0, format!("declared again here, as {}", a(again.1.noun())))
        .label(first.0, format!("first declared here, as {}", a(first.1.noun())))
        .help("rename one of them, or remove it")
}

pub(super) fn wrong_kind(name: &str, span: Span, wanted: &str, symbol: &Symbol) -> Diagnostic {
    let (found, needed) = (a(symbol.kind.noun()), a(wanted));
    let error =
        Diagnostic::new(Code::WrongKind, format!("{} is {found}, not {needed}", quote(name)))
            .label(span, format!("{needed} belongs here"))
            .label(symbol.span, format!("declared here as {found}"));
    match (symbol.kind, wanted) {
        (Kind::Place, "state") => {
            error.help("places go inside the braces, and states before them: `goal s { p; }`")
        }
        _ => error,
    }
}

/// Referring.
impl<'a> Resolver<'a, '_> {
    fn refer<T>(
        &mut self,
        block: &'a Block<T>,
        scope: ScopeId,
        one: fn(&mut Self, &'a T, ScopeId),
    ) {
        // A `-D` may mention the constant that it sets, which must not mean the option itself.
        let scope = match self.program.unit(block.span).role {
            Role::Define => 0,
            _ => self.symbols.scope_of.get(&block.span).copied().unwrap_or(scope),
        };
        for line in &block.lines {
            match line {
                Line::One(item) => one(self, item, scope),
                Line::Const(item) => self.values([&item.value], scope),
                Line::For(item) => {
                    match &item.over {
                        Over::Until(from, to) | Over::Through(from, to) => {
                            self.values([from, to], scope)
                        }
                        Over::Each(array) => self.values([array], scope),
                    }
                    self.refer(&item.body, scope, one);
                }
                Line::If(item) => {
                    for (test, body) in &item.branches {
                        self.values([test], scope);
                        self.refer(body, scope, one);
                    }
                    item.otherwise.iter().for_each(|body| self.refer(body, scope, one));
                }
            }
        }
    }

    fn item(&mut self, item: &'a Item, scope: ScopeId) {
        match item {
            Item::States(declaration) | Item::Places(declaration) => {
                self.values(declaration.names.iter().flat_map(|name| &name.indices), scope);
                self.values(&declaration.rate, scope);
                self.ages(declaration.invariant.as_ref(), scope);
            }
            Item::Rate(rate) => {
                self.expr(&rate.place, scope, Kind::Place);
                self.expr(&rate.state, scope, Kind::State);
                self.values([&rate.rate], scope);
            }
            Item::Transition(transition) => {
                self.values(transition.name.iter().flat_map(|name| &name.indices), scope);
                for state in transition.control.iter().flat_map(|(from, to)| [from, to]) {
                    self.expr(state, scope, Kind::State);
                }
                self.values(&transition.cost, scope);
                self.refer(&transition.arcs, scope, Self::arc);
            }
            Item::Init(marking) | Item::Goal(marking) => {
                marking.state.iter().for_each(|state| _ = self.expr(state, scope, Kind::State));
                self.refer(&marking.tokens, scope, Self::arc);
            }
            Item::Assert(assert) => self.values([&assert.test], scope),
            Item::Module(module) => {
                let inside = self.symbols.scope_of[&module.body.span];
                self.values(
                    module.parameters.iter().flat_map(|parameter| &parameter.default),
                    inside,
                );
                for sort in module.parameters.iter().filter_map(|parameter| parameter.sort) {
                    if !matches!(self.sources.text(sort), "place" | "state" | "number") {
                        let message = "a parameter is a `place`, a `state` or a `number`";
                        self.report(
                            Diagnostic::new(Code::UnknownName, message)
                                .label(sort, "none of these"),
                        );
                    }
                }
                self.refer(&module.body, scope, Self::item);
            }
            Item::Instance(instance) => {
                self.values(&instance.name.indices, scope);
                for argument in &instance.arguments {
                    self.expr(&argument.value, scope, Kind::Parameter);
                }
            }
            Item::Use(_) => {}
        }
    }

    fn arc(&mut self, arc: &Arc, scope: ScopeId) {
        self.values(&arc.count, scope);
        self.expr(&arc.place, scope, Kind::Place);
        if let tree::Role::Move(target) = &arc.role {
            self.expr(target, scope, Kind::Place);
        }
        self.ages(arc.ages.as_ref(), scope);
    }

    fn ages(&mut self, ages: Option<&Ages>, scope: ScopeId) {
        match ages {
            Some(Ages::Exactly(age)) => self.values([age], scope),
            Some(Ages::Between(between)) => self.values([&between.lower, &between.upper], scope),
            None => {}
        }
    }

    fn values<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>, scope: ScopeId) {
        exprs.into_iter().for_each(|expr| _ = self.expr(expr, scope, Kind::Constant));
    }

    /// Returns the symbol that a reference, or its array, stands for. `wanted` only words errors;
    /// `Parameter` stands for anything.
    fn expr(&mut self, expr: &Expr, scope: ScopeId, wanted: Kind) -> Option<SymbolId> {
        match &expr.kind {
            ExprKind::Name => return self.name(Name { span: expr.span }, scope, wanted),
            ExprKind::Index(both) => {
                self.values([&both[1]], scope);
                return self.expr(&both[0], scope, wanted);
            }
            ExprKind::Member(instance, name) => {
                let instance = self.expr(instance, scope, Kind::Instance)?;
                let members = self.symbols.all[instance].members?;
                let id = *self.symbols.scopes[members].names.get(name.text(self.sources))?;
                self.symbols.meanings.insert(name.span, id);
                self.symbols.all[id].is_used = true;
                return Some(id);
            }
            ExprKind::Array(_) | ExprKind::Call(..) | ExprKind::Group(_) => {
                expr.kind
                    .operands()
                    .iter()
                    .for_each(|item| _ = self.expr(item, scope, Kind::Parameter));
            }
            ExprKind::TooDeep => self.report(too_deep(expr.span)),
            other => self.values(other.operands(), scope),
        }
        None
    }

    fn name(&mut self, name: Name, scope: ScopeId, wanted: Kind) -> Option<SymbolId> {
        let text = name.text(self.sources);
        if let Some(id) = self.symbols.lookup(scope, text) {
            self.symbols.meanings.insert(name.span, id);
            self.symbols.all[id].is_used = true;
            if self.symbols.all[id].span.file != name.span.file {
                self.needed.insert((name.span.file, id));
            }
            return Some(id);
        }
        if !self.diagnostics.is_full() && !self.program.may_have_said(text) {
            self.report(self.unknown(name, scope, wanted));
        }
        None
    }

    fn unknown(&self, name: Name, scope: ScopeId, wanted: Kind) -> Diagnostic {
        let (text, span) = (name.text(self.sources), name.span);
        let noun = if wanted == Kind::Parameter { "name" } else { wanted.noun() };
        if let Some(id) = self.symbols.outwards(scope).find_map(|scope| scope.transitions.get(text))
        {
            return wrong_kind(text, span, noun, &self.symbols.all[*id]);
        }
        let error = Diagnostic::new(Code::UnknownName, format!("unknown {noun} {}", quote(text)))
            .label(span, "not declared");
        let suits = |kind: Kind| {
            kind == wanted
                || wanted == Kind::Parameter
                || matches!(kind, Kind::Parameter | Kind::Variable)
        };
        let visible = self.symbols.visible(scope).into_iter();
        let candidates =
            visible.filter(|entry| suits(self.symbols.all[entry.1].kind)).map(|entry| entry.0);
        let in_library =
            super::stdlib::PARTS.iter().find(|part| part.1.contains(&format!("\nmodule {text}(")));
        match (in_library, nearest(text, candidates), wanted) {
            (Some((part, _)), _, Kind::Module) => {
                let line = format!("use std::{part}::{text};");
                error.fix(format!("bring it in: `{line}`"), span.at(0, 0), line + "\n")
            }
            (_, Some(name), _) => {
                error.fix(format!("did you mean {}?", quote(name)), span, spell(name))
            }
            (_, _, Kind::Place | Kind::State) => {
                error.help(format!("declare it: {}", quote(&format!("{noun} {};", spell(text)))))
            }
            (_, _, Kind::Constant) => {
                error.help(format!("declare it: {}", quote(&format!("const {} = 1;", spell(text)))))
            }
            _ => error,
        }
    }

    fn member(&mut self, scope: ScopeId, name: Name, owner: &str) -> Option<SymbolId> {
        let names = &self.symbols.scopes[scope].names;
        let found = names.get(name.text(self.sources)).copied();
        match found {
            Some(id) => _ = self.symbols.meanings.insert(name.span, id),
            None => self.report(no_member(&self.symbols.scopes[scope], name, owner, self.sources)),
        }
        found
    }
}

pub(super) fn no_member(scope: &Scope, name: Name, owner: &str, sources: &Sources) -> Diagnostic {
    let text = name.text(sources);
    let mut names: Vec<&str> = scope.names.keys().map(String::as_str).collect();
    names.sort_unstable();
    let error = Diagnostic::new(Code::UnknownName, format!("{owner} has no {}", quote(text)))
        .label(name.span, "not declared there");
    match nearest(text, names.iter().copied()) {
        Some(similar) => {
            error.fix(format!("did you mean {}?", quote(similar)), name.span, spell(similar))
        }
        None if names.is_empty() => error,
        None => error.help(format!(
            "it has {}",
            names.into_iter().take(12).map(quote).collect::<Vec<_>>().join(", ")
        )),
    }
}
