package table

import (
	"math"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// mostValues is more than there may be classes, and ends the count of a column's values.
const mostValues = 1 << 17

// profile is what the rows that were surveyed show of a column.
type profile struct {
	rows, numbers, words int
	fractional           bool
	// example is the first word.
	example string

	low, high, previous float64
	// These count the steps from one number to the next.
	rises, falls, unitSteps int

	// counts is nil for a column whose values are not counted. counted is their sum.
	counts  map[value]int
	counted int
	// firstRepeat is the first row whose value came before, or 0.
	firstRepeat int
}

// value is a number or a word.
type value struct {
	number float64
	word   string
}

func (p *profile) see(cell string) {
	p.rows++
	number, isNumber := text.ShortDecimal([]byte(cell))
	if !isNumber {
		number, isNumber = text.Number(cell)
	}
	seen := value{number: number}
	switch {
	case isNumber && math.Abs(number) <= math.MaxFloat64:
		p.seeNumber(number)
	case isNumber || text.IsMissing(cell):
		return
	default:
		if p.words++; p.words == 1 {
			p.example = cell
		}
		const enoughToTellApart = 100
		seen = value{word: cell[:min(len(cell), enoughToTellApart)]}
	}
	if p.counts != nil && len(p.counts) < mostValues {
		p.counts[seen]++
		if p.counted++; p.firstRepeat == 0 && p.counted > len(p.counts) {
			p.firstRepeat = p.rows
		}
	}
}

func (p *profile) seeNumber(number float64) {
	step := number - p.previous
	p.numbers, p.previous, p.fractional = p.numbers+1, number, p.fractional || number != math.Trunc(number)
	if p.numbers == 1 {
		p.low, p.high = number, number
		return
	}
	p.low, p.high = min(p.low, number), max(p.high, number)
	p.rises += count(step > 0)
	p.falls += count(step < 0)
	p.unitSteps += count(math.Abs(step) == 1)
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (p *profile) isText() bool  { return p.words > 4*p.numbers }
func (p *profile) isEmpty() bool { return p.rows > 0 && p.words+p.numbers == 0 }
func (p *profile) isWhole() bool { return p.numbers > 0 && !p.fractional && !p.isText() }
func (p *profile) distinct() int { return len(p.counts) }
func (p *profile) span() float64 { return p.high - p.low + 1 }

// isUnique reports whether no value came twice.
func (p *profile) isUnique() bool { return p.counts != nil && p.firstRepeat == 0 }

// isOrdered reports whether every row has a number, each above the last or each below it.
func (p *profile) isOrdered() bool { return p.numbers == p.rows && max(p.rises, p.falls) == p.rows-1 }

// isNearlyOrdered allows for a few ties or fresh starts, in a column whose values hardly repeat.
func (p *profile) isNearlyOrdered() bool {
	return p.numbers == p.rows && 20*max(p.rises, p.falls) >= 19*(p.rows-1) && (p.fractional || 2*p.distinct() > p.counted)
}

// countsRows reports whether the column goes up or down by one in every row.
func (p *profile) countsRows() bool { return p.isOrdered() && p.isWhole() && p.unitSteps == p.rows-1 }

// countsInRuns reports whether it goes up by one in all but one of so many rows.
func (p *profile) countsInRuns(length int) bool {
	return p.isWhole() && p.numbers == p.rows && p.rows >= length && length*(p.rows-1-min(p.unitSteps, p.rises)) <= p.rows
}

// countsGroups reports whether it goes up by one after every few rows, and otherwise stays.
func (p *profile) countsGroups() bool {
	return p.isWhole() && p.falls == 0 && p.rises == p.unitSteps && p.rises >= max(2*enoughRows, p.rows/4)
}

// isGapless reports whether the values are whole numbers in a row, with hardly one left out.
func (p *profile) isGapless() bool { return p.isWhole() && p.span() <= 1.1*float64(p.distinct()) }

// isTidy reports whether they also start at 0 or 1.
func (p *profile) isTidy() bool { return p.isGapless() && (p.low == 0 || p.low == 1) }

// rarest returns how often the rarest value came.
func (p *profile) rarest() int {
	rarest := p.counted
	for value, count := range p.counts {
		if value.word == "" || p.isText() { // a stray word is refused later, with its row
			rarest = min(rarest, count)
		}
	}
	return rarest
}

// isBalanced reports whether the rarest value came at least a quarter as often as the average.
func (p *profile) isBalanced() bool { return 4*p.rarest()*p.distinct() >= p.counted }

// resembles reports whether two columns take the same values about as often, allowing for chance.
func (p *profile) resembles(other *profile) bool {
	if p.counted == 0 || other.counted == 0 {
		return false
	}
	// Whole numbers, so that the order of the map cannot change the sum.
	shared := int64(0)
	for value, count := range p.counts {
		shared += min(int64(count)*int64(other.counted), int64(other.counts[value])*int64(p.counted))
	}
	chance := math.Sqrt(float64(p.distinct()) / float64(min(p.counted, other.counted)))
	return 1-float64(shared)/float64(p.counted)/float64(other.counted) <= min(0.1+chance/2, 0.3)
}
