package paper

import (
	"fmt"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
)

// What the paper's words are taken to mean, in every claim that uses them.
var (
	// saves and savesNothing judge a cost as a share of what it is compared with.
	saves        = evidence.AtMost(0.8)
	savesNothing = evidence.AtLeast(0.8)
	// savesMuch is "large", "strong" or "substantial", and savesLittle its denial.
	savesMuch   = evidence.AtMost(0.5)
	savesLittle = evidence.AtLeast(0.5)
	// same and similar judge a ratio.
	same    = evidence.WithinFactor(1, 1.25)
	similar = evidence.WithinFactor(1, 1.5)
	// independent judges an exponent of size: 0.1 is a factor of 1.6 over two decades.
	independent = evidence.Within(0, 0.1)
)

// about is the band of a value that the paper gives as approximate.
func about(value float64) evidence.Band { return evidence.WithinFactor(value, 2) }

// exponent is the band of an exponent that the paper gives in digits.
func exponent(value float64) evidence.Band { return evidence.Within(value, 0.05) }

// Origin says whose a claim is. Verdicts of different origins are never counted together.
type Origin string

// The origins.
const (
	// Paper is the origin of the paper's own claims.
	Paper Origin = ""
	// FollowUp is that of another test of one of them, which was chosen after its verdict was known.
	FollowUp Origin = "follow-up"
	// Own is that of our expectations of what the paper did not study.
	Own Origin = "own"
)

// Claim is a statement, with our test of it.
type Claim struct {
	ID     string
	Origin Origin
	// Follows is the ID of the paper's claim that a follow-up belongs to.
	Follows string
	// Experiment names the experiment whose runs test it.
	Experiment string
	Statement  string
	// Paper is the paper's value, or its word where it gives no number. In our own claims it is what we expect.
	Paper string
	// Measure says what Ours is an estimate of.
	Measure string
	// Band holds the values of the measure that agree with the statement.
	Band evidence.Band
	Ours evidence.Estimate
}

// Verdict applies the claim's rule.
func (c Claim) Verdict() evidence.Verdict { return c.Band.Judge(c.Ours) }

// energies are the columns of the paper's two measures.
var energies = []string{m0, m1}

// forEachEnergy makes a claim for M0 and for M1. In its texts, %M stands for the energy.
func forEachEnergy(claim Claim, measure func(energy string) evidence.Estimate) []Claim {
	var claims []Claim
	for _, energy := range energies {
		each := claim
		each.ID, each.Ours = claim.ID+"-"+energy, measure(energy)
		each.Statement = strings.ReplaceAll(claim.Statement, "%M", strings.ToUpper(energy))
		each.Measure = strings.ReplaceAll(claim.Measure, "%M", strings.ToUpper(energy))
		claims = append(claims, each)
	}
	return claims
}

// atSize completes a measure with the size of the network.
func atSize(measure string, hidden int) string { return fmt.Sprintf("%s, N = %d", measure, hidden) }

// overSizes completes a measure with the sizes that a fit covers.
func (r results) overSizes(measure string) string {
	return fmt.Sprintf("%s, N ≥ %d", measure, r.small)
}
