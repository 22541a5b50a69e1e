package model

// Revision numbers the model's arithmetic. It rises only when a wrong result is corrected, and
// never for a change of rounding, so that results of one revision can be compared.
const Revision = 1
