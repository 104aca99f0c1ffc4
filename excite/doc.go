// Package excite says whether, and when, a regressor Φ carried enough information.
//
// A [Scanner] finds the windows [t_F, t_F+T] over which ∫ΦᵀΦ dt ≥ αI. [Judge] weighs a whole log's information against
// its noise, and explains the directions that were left unexcited. The package works on numbers and does no I/O.
package excite
