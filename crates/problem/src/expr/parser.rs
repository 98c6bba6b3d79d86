//! A Pratt parser. From loosest to tightest: comparisons, `+ -`, `* /`, a sign, `^`.

use super::function::{self, FUNCTIONS, Function};
use super::lexer::{self, Token};
use super::{AXES, Binary, Expr, Node, SyntaxError, Unary};
use crate::suggest::did_you_mean;

/// Bounds every recursion over a tree.
const MAX_DEPTH: usize = 100;
/// Bounds the bytes of a text, and the nodes of its tree with the parameters written out.
const MAX_SIZE: usize = 100_000;

const COMPARISON: u8 = 1;
const SUM: u8 = 2;
const PRODUCT: u8 = 3;
const POWER: u8 = 4;

/// The names that an expression may use, beside `pi` and `e`.
pub type Scope = Vec<(String, Expr)>;

type Parsed = Result<Expr, SyntaxError>;

/// Reads `text`, in which the names of `scope` stand for their expressions.
pub fn parse(text: &str, scope: &Scope) -> Parsed {
    if text.len() > MAX_SIZE {
        return Err(too_long(0));
    }
    let mut parser = Parser { tokens: lexer::tokens(text)?, next: 0, nesting: 0, scope };
    let expr = parser.expression(COMPARISON)?;
    match parser.peek() {
        Token::End => Ok(expr),
        Token::Symbol(",") => Err(parser.error("a stray `,`; write decimals with a point")),
        _ => Err(parser.error("this `)` closes nothing")),
    }
}

/// Says why `name` cannot name a parameter, if it cannot.
pub fn check_name(name: &str) -> Result<(), &'static str> {
    if !name.starts_with(lexer::is_name_start) || !name.chars().all(lexer::is_name_part) {
        Err("a name is made of letters, digits and `_`, and begins with a letter")
    } else if AXES.contains(&name) || name == "pi" || function::named(name).is_some() {
        Err("this name has a meaning in expressions already; choose another")
    } else {
        Ok(())
    }
}

fn too_long(offset: usize) -> SyntaxError {
    let reason = format!("the expression is too long (over {MAX_SIZE}); give its values in a file");
    SyntaxError::new(offset, reason)
}

fn binding_power(token: Token) -> Option<u8> {
    match token {
        Token::Symbol("+" | "-") => Some(SUM),
        Token::Symbol("*" | "/") | Token::Juxtaposed => Some(PRODUCT),
        Token::Symbol("^") => Some(POWER),
        Token::Symbol(symbol) => Binary::comparison(symbol).map(|_| COMPARISON),
        _ => None,
    }
}

struct Parser<'a> {
    tokens: Vec<(usize, Token<'a>)>,
    next: usize,
    nesting: usize,
    scope: &'a Scope,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].1
    }

    fn offset(&self) -> usize {
        self.tokens[self.next].0
    }

    fn error(&self, reason: impl Into<String>) -> SyntaxError {
        SyntaxError::new(self.offset(), reason)
    }

    fn eat(&mut self, symbol: &'static str) -> bool {
        let found = self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn check_depth(&self, depth: usize) -> Result<(), SyntaxError> {
        if depth <= MAX_DEPTH {
            return Ok(());
        }
        Err(self.error(format!("nested too deeply (over {MAX_DEPTH} levels); write it flatter")))
    }

    fn within_limits(&self, expr: Expr) -> Parsed {
        self.check_depth(expr.depth)?;
        if expr.size > MAX_SIZE { Err(too_long(self.offset())) } else { Ok(expr) }
    }

    /// An operand and all following operators that bind at least as tightly as `weakest`.
    fn expression(&mut self, weakest: u8) -> Parsed {
        self.nesting += 1;
        self.check_depth(self.nesting)?;
        let mut left = self.operand()?;
        while let Some(power) = binding_power(self.peek()).filter(|&power| power >= weakest) {
            left = match power {
                COMPARISON => self.comparisons(left)?,
                SUM => self.sum(left)?,
                PRODUCT => self.product(left)?,
                _ => {
                    self.next += 1;
                    left.pow(self.closed_operand()?)
                }
            };
        }
        if let Token::Number(_) | Token::Name(_) | Token::Symbol("(") = self.peek() {
            return Err(self.error("an operator is missing here; write products with `*`"));
        }
        self.nesting -= 1;
        self.within_limits(left)
    }

    /// A divisor or an exponent, after which an unwritten product could be read in two ways.
    fn closed_operand(&mut self) -> Parsed {
        let operand = self.expression(POWER)?;
        if self.peek() == Token::Juxtaposed {
            return Err(self.error("this product with π is ambiguous; write `*` or parentheses"));
        }
        Ok(operand)
    }

    /// `a < b < c` holds where both `a < b` and `b < c` do.
    fn comparisons(&mut self, mut left: Expr) -> Parsed {
        let mut conditions = Vec::new();
        while let Token::Symbol(symbol) = self.peek()
            && let Some(comparison) = Binary::comparison(symbol)
        {
            self.next += 1;
            let right = self.expression(SUM)?;
            conditions.push(Expr::fold(comparison, vec![left, right.clone()]));
            left = right;
        }
        Ok(Expr::fold(Binary::Mul, conditions))
    }

    fn sum(&mut self, first: Expr) -> Parsed {
        let mut terms = vec![first];
        loop {
            if self.eat("+") {
                terms.push(self.expression(PRODUCT)?);
            } else if self.eat("-") {
                terms.push(self.expression(PRODUCT)?.apply(Unary::Negate));
            } else {
                return Ok(Expr::fold(Binary::Add, terms));
            }
        }
    }

    fn product(&mut self, first: Expr) -> Parsed {
        let mut factors = vec![first];
        while binding_power(self.peek()) == Some(PRODUCT) {
            if self.eat("/") {
                let quotient = Expr::fold(Binary::Mul, factors) / self.closed_operand()?;
                factors = vec![self.within_limits(quotient)?];
            } else {
                self.next += 1;
                factors.push(self.expression(POWER)?);
            }
        }
        Ok(Expr::fold(Binary::Mul, factors))
    }

    fn operand(&mut self) -> Parsed {
        let (offset, token) = self.tokens[self.next];
        self.next += 1;
        let refuse = |reason: &str| Err(SyntaxError::new(offset, reason));
        match token {
            Token::Number(number) => Ok(number.into()),
            Token::Name(name) => match function::named(name) {
                Some(function) => self.call(name, function, offset),
                None => self.variable(name).map_err(|reason| SyntaxError::new(offset, reason)),
            },
            Token::Symbol("-") => Ok(self.expression(POWER)?.apply(Unary::Negate)),
            Token::Symbol("+") => self.expression(POWER),
            Token::Symbol("(") => {
                let inner = self.expression(COMPARISON)?;
                self.close(offset).map(|()| inner)
            }
            Token::End => refuse("the expression ends where a number, a name or `(` should come"),
            _ => refuse("a number, a name or `(` should come here"),
        }
    }

    fn close(&mut self, opened: usize) -> Result<(), SyntaxError> {
        if self.eat(")") {
            Ok(())
        } else if self.peek() == Token::End {
            Err(SyntaxError::new(opened, "this `(` is never closed"))
        } else {
            Err(self.error("`)` should come here; write decimals with a point"))
        }
    }

    fn variable(&self, name: &str) -> Result<Expr, String> {
        if let Some((_, expr)) = self.scope.iter().find(|(known, _)| known == name) {
            return Ok(expr.clone());
        }
        match name {
            "pi" => Ok(std::f64::consts::PI.into()),
            "e" => Ok(std::f64::consts::E.into()),
            _ if AXES.contains(&name) => Err(format!("a single number cannot depend on `{name}`")),
            _ if self.peek() == Token::Symbol("(") => {
                let known: Vec<_> = FUNCTIONS.iter().map(|(known, _)| *known).collect();
                Err(format!("unknown function `{name}`; {}", crate::suggest::choices(name, &known)))
            }
            "r" => Err("unknown name `r`; for the radius write hypot(x, y) or hypot(x, y, z), or \
                        define it under [parameters], before its use"
                .into()),
            "i" => {
                Err("unknown name `i`; expressions are real, and a start takes its `phase` apart"
                    .into())
            }
            _ => {
                let known = self.scope.iter().map(|(known, _)| known.as_str()).chain(["pi"]);
                let mend = did_you_mean(name, known);
                let mend =
                    mend.as_deref().unwrap_or("define it under [parameters], before its use");
                Err(format!("unknown name `{name}`; {mend}"))
            }
        }
    }

    fn call(&mut self, name: &str, function: Function, offset: usize) -> Parsed {
        let opened = self.offset();
        if !self.eat("(") {
            let mend = format!("`{name}` needs its argument next, as in {name}(x) or {name}(x)^2");
            return Err(self.error(mend));
        }
        let mut arguments = vec![self.expression(COMPARISON)?];
        while self.eat(",") {
            arguments.push(self.expression(COMPARISON)?);
        }
        self.close(opened)?;
        let wanted = match (function, &arguments[..]) {
            (Function::One(function), [a]) => return Ok(a.clone().apply(function)),
            (Function::Two(operator), [_, _]) | (Function::TwoOrMore(operator), [_, _, ..]) => {
                return Ok(Expr::fold(operator, arguments));
            }
            (Function::Select, [a, b, c]) => {
                return Ok(Expr::new(Node::Select([a, b, c].map(Expr::clone))));
            }
            (Function::One(_), _) => "one argument",
            (Function::Two(_), _) => "two arguments",
            (Function::TwoOrMore(_), _) => "two or more arguments",
            (Function::Select, _) => "three arguments",
        };
        Err(SyntaxError::new(offset, format!("`{name}` takes {wanted}, not {}", arguments.len())))
    }
}
