package cpu

// ForgetVerdicts has every level checked again when it is next used.
func ForgetVerdicts() { verdicts.Clear() }
