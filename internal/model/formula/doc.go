// Package formula reads the formulas in which users write their own rules and costs.
//
// [Parse] checks a text and returns a [Formula], which knows its names and its canonical spelling.
// [Formula.Bind] puts in the parameters and returns an [Expression]: a short list of operations, each
// on the results of earlier ones. Devices compute that list, and never see the text.
//
// A formula can only compute. Its tokens are numbers, names, brackets, commas and a few operators, and
// its only functions are those in this package.
package formula
