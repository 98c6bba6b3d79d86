//! The kernel through its public interface, against a naive implementation, closed forms and
//! published values.

mod calibration;
mod case;
mod catalogue;
mod closed_forms;
mod descent;
mod expect;
mod hard_problems;
mod invariance;
mod naive;
mod refusals;
mod reproducibility;
mod scheme;
mod terms;
mod theorems;
mod trust;
