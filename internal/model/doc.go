// Package model is the one description of a run that every device works from.
//
// A [Network] is a list of layers, and a [Layer] holds the stages of its step: propose, mask,
// select, write and charge. [FromSettings] fills it in from the user's settings.
//
// [Network.Rule] works out, once, what follows from the description: which [Feature] values it
// uses, whether an update is an outer product, which units are frozen, and what form the winners
// of a selection take. A device or a fast path lists the features that it computes in a
// [Support], so that whatever is added later is refused by name until it is on the list.
//
// The package holds no arithmetic of learning, so that the reference shares none with the fast paths.
package model
