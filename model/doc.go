// Package model turns a spec into a program that makes the rows of the regression Y = ΦΘ from a log's columns.
//
// [Load] or [Parse] reads a spec and splits each equation into its known part Y = ẋ − φ and its terms Φ.
// [Spec.Compile] binds the spec's names to a log's columns, and [Program.Stream] evaluates the equations on samples.
// A model with hidden states, or one that is not linear in its parameters, has no such rows.
// To fit a spec to logs, pass it to apefit.Fit. The package knows no file format of logs. docs/spec.md describes the spec.
package model
