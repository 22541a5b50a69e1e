package dataset

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// sightings watches the labels of a table for what would quietly become a class of its own. It has
// an entry for each of a part's names.
type sightings []struct {
	// where the label first stood
	where string
	count int
}

var (
	// noValue is how R, MATLAB, pandas, databases, Weka and spreadsheets write a gap or a failed formula.
	noValue = regexp.MustCompile(`^(NA|[Nn]/[Aa]|\?+|b'\??'|<(NA|missing|undefined)>|\[\]|[-+](nan|NaN)(\(ind\))?|NULL|\\N|NaT|#N/?[AVD]|#N/[BD]|#[A-Z/0]+[!?]|Err:\d+)$`)
	// perhapsNoValue are also names of classes.
	perhapsNoValue = regexp.MustCompile(`(?i)^(na|n\.a\.?|none|null|nil|missing|undefined|\.|-+|[–—]|-9{2,})$`)
	// perhapsNoNumber are also numbers of classes, but not beside only a few small ones.
	perhapsNoNumber = regexp.MustCompile(`^(-1|9{2,}|inf)$`)
)

// A class of wellFilled samples makes one of a single sample look like a slip.
const wellFilled = 10

// label gives a sample its label.
func (s *sightings) label(p *part, sample int, name string, where func() string) error {
	if name == "" {
		return fmt.Errorf("%s, the label, is empty: fill it in, or remove the row", where())
	}
	if err := p.label(sample, name); err != nil {
		return fmt.Errorf("in %s, %w", where(), err)
	}
	number := p.samples.Label(sample)
	if number == len(*s) {
		*s = slices.Grow(*s, 1)[:number+1]
		if (*s)[number].where = where(); noValue.MatchString(p.names[number]) {
			return s.missing(p, number)
		}
	}
	(*s)[number].count++
	return nil
}

func (s sightings) missing(p *part, number int) error {
	return fmt.Errorf("%s, the label, has no value (%q): fill it in or remove the row, or rename the class if it is one", s[number].where, p.names[number])
}

// check looks at all the labels. Only a training split shows which are rare.
func (s sightings) check(p *part, isTraining, mayStartWithHeader bool) error {
	err := cmp.Or(s.checkWords(p), s.checkSpellings(p))
	if err == nil && isTraining {
		return s.checkRare(p, mayStartWithHeader)
	}
	return err
}

func (s sightings) checkRare(p *part, mayStartWithHeader bool) error {
	othersFilled := true
	for number, name := range p.names {
		others := p.samples.Len() - s[number].count
		isWord, isRare := perhapsNoValue.MatchString(name), len(s) > 2 && 4*s[number].count*(len(s)-1) < others
		if isRare && (isWord || (perhapsNoNumber.MatchString(name) && areSmallBeside(p.names, name))) {
			return s.missing(p, number)
		} else if isWord {
			p.inferred = append(p.inferred, fmt.Sprintf("the label %q is taken for a class, not for a gap", name))
		}
		othersFilled = othersFilled && (number == 0 || s[number].count >= wellFilled)
	}
	if mayStartWithHeader && len(s) > 2 && othersFilled && s[0].count == 1 && !isNumber(p.names[0]) {
		return fmt.Errorf("%s is %q, as no other label is: add --header yes if that row names the columns, or else --header no", s[0].where, p.names[0])
	}
	return nil
}

// areSmallBeside reports whether all names but one are numbers from 0 to 20.
func areSmallBeside(names []string, other string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		value, numeric := numberOf(name)
		return name != other && (!numeric || value < 0 || value > 20)
	})
}

// checkWords refuses a gap or a word among labels that are numbers, and a last row of totals.
func (s sightings) checkWords(p *part) error {
	var words []int
	for number, name := range p.names {
		if !isNumber(name) {
			words = append(words, number)
		}
	}
	const enoughRows = 10
	for _, number := range words {
		name, once := p.names[number], s[number].count == 1
		amongNumbers := len(words) <= 2 && len(p.names)-len(words) >= 2
		isLast := number == p.samples.Label(p.samples.Len()-1)
		switch {
		case once && isLast && slices.Contains([]string{"total", "totals", "sum", "mean", "average", "grand total"}, strings.ToLower(strings.TrimSuffix(name, ":"))):
			return fmt.Errorf("%s is %q, which looks like a row of totals and not a sample: remove it", s[number].where, name)
		case amongNumbers && (text.IsMissing(name) || (once && p.samples.Len() >= enoughRows)):
			return fmt.Errorf("%s is %q, while the other labels are numbers: correct it, or remove the row", s[number].where, name)
		}
	}
	return nil
}

// checkSpellings refuses one word typed in two ways. Letters and genotypes may differ by case alone.
func (s sightings) checkSpellings(p *part) error {
	spellings := map[string][]int{}
	for number, name := range p.names {
		plain := strings.Join(strings.Fields(strings.TrimRight(norm.NFKC.String(name), ".,;:")), " ")
		length := utf8.RuneCountInString(plain)
		for _, first := range spellings[strings.ToLower(plain)] {
			rare, common := min(s[first].count, s[number].count), max(s[first].count, s[number].count)
			if length > 2 || strings.TrimRight(norm.NFKC.String(p.names[first]), ".,;: ") == plain || (length == 2 && rare == 1 && common >= wellFilled) {
				return fmt.Errorf("%s is %q and %s is %q: spell one class in one way, or two classes more differently",
					s[first].where, p.names[first], s[number].where, name)
			}
		}
		spellings[strings.ToLower(plain)] = append(spellings[strings.ToLower(plain)], number)
	}
	return nil
}
