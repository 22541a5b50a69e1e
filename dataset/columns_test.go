package dataset

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestChoosesTheLabels(t *testing.T) {
	counts, measures := several(4, spikes), several(4, reals)
	ratings := several(4, func(seed uint64) column { return between(seed, 1, 4) })
	pixels := slices.Concat([]column{blank}, several(80, spikes), []column{between(1, 0, 16), blank.with(255, 7).with(3, 90)})
	wordsFirst := slices.Concat(ratings[:1], measures[:2], []column{between(1, 0, 2)})
	patients := []column{between(1, 20, 79), among(2, 0, 1), reals(3)}
	const first, last = "labels are taken from column 1, as the first", "--label-column last"
	checkReadings(t, map[string]reading{
		"first, before measurements": {table: tableOf("", numbered, measures), labels: numbered, inputs: measures, note: first},
		"first, before counts":       {table: tableOf("", numbered, counts), labels: numbered, inputs: counts, note: first},
		"first, before ratings":      {table: tableOf("", numbered, ratings), labels: numbered, inputs: ratings, note: first},
		"first, before pixels":       {table: tableOf("", numbered, pixels), labels: numbered, inputs: pixels, note: first},
		"words first":                {table: tableOf("", worded, wordsFirst), labels: worded, inputs: wordsFirst, note: first},
		"first, before a series":     {table: tableOf("k,q1,q2", numbered, reals(1), among(2, 0, 1)), labels: numbered, inputs: []column{reals(1), among(2, 0, 1)}, note: `column 1 \("k"\)`},
		"last, after measurements":   {table: tableOf("", measures, numbered), labels: numbered, inputs: measures, note: "column 5, as the only"},
		"last, after pixels":         {table: tableOf("", pixels, numbered), labels: numbered, inputs: pixels, note: "column 84, as the only"},
		"words last":                 {table: tableOf("", measures, worded), labels: worded, inputs: measures, note: "column 5"},
		"named y":                    {table: tableOf("n1,n2,n3,n4,y", counts, numbered), labels: numbered, inputs: counts, note: `"y".*name`},
		"a telling name":             {table: tableOf("a,diagnosis,b", reals(1), worded, reals(2)), labels: worded, inputs: []column{reals(1), reals(2)}, note: "diagnosis"},
		"named for certain":          {table: tableOf("a,b,c,d,class", ratings, numbered), labels: numbered, inputs: ratings},
		"by a name that is a number": {table: tableOf("0,1,2,3,4", measures, numbered), source: Source{LabelColumn: "4"}, labels: numbered, inputs: measures, note: "column 5.*name wins"},

		"last, after counts":        {table: tableOf("", counts, numbered), labels: numbered, inputs: counts, refusal: last},
		"last, after ratings":       {table: tableOf("", ratings, numbered), labels: numbered, inputs: ratings, refusal: last},
		"last, after ages":          {table: tableOf("", patients, numbered), labels: numbered, inputs: patients, refusal: last},
		"last, after pixels in use": {table: tableOf("", pixels[1:], numbered), labels: numbered, inputs: pixels[1:], refusal: last},
		"last, after a category":    {table: tableOf("", among(1, "M", "F"), measures, numbered), labels: numbered, inputs: measures, refusal: last + " --drop-columns 1"},
		"words last, after counts":  {table: tableOf("", counts, worded), labels: worded, inputs: counts, refusal: last},
		"last, after a series":      {table: tableOf("q1,q2,q3,q4,k", ratings, numbered), labels: numbered, inputs: ratings, refusal: "--label-column k"},
		"a hinting name":            {table: tableOf("a,Outcome,b", ratings[0], numbered, reals(1)), labels: numbered, inputs: []column{ratings[0], reals(1)}, refusal: "--label-column Outcome"},
		"y of a position":           {table: tableOf("x,y,k", counts[:2], numbered), source: Source{LabelColumn: "k"}, labels: numbered, inputs: counts[:2]},
		"in the middle":             {table: tableOf("", reals(1), numbered, reals(2)), labels: numbered, inputs: []column{reals(1), reals(2)}, refusal: "--label-column 2"},
		"second, after counts":      {table: tableOf("", spikes(1), numbered, reals(2)), labels: numbered, inputs: []column{spikes(1), reals(2)}, refusal: "--label-column 2"},
		"second, after the sex":     {table: tableOf("sex,ill,b", among(1, 0, 1), numbered, reals(2)), labels: numbered, inputs: []column{among(1, 0, 1), reals(2)}, refusal: "--label-column ill"},
		"two columns of labels":     {table: tableOf("a,label,class", reals(1), numbered, worded), labels: numbered, inputs: []column{reals(1)}, refusal: "--label-column label --drop-columns class"},
		"second, before a series":   {table: tableOf("rig,hit,f1,f2", ratings[0], numbered, measures[:2]), labels: numbered, inputs: slices.Concat(ratings[:1], measures[:2]), refusal: "--label-column hit"},
		"angles":                    {table: tableOf("", among(1, 0, 22.5, 45), measures), labels: among(1, 0, 22.5, 45), inputs: measures, refusal: "--label-column 1"},
		"fractions after counts":    {table: tableOf("", counts, among(1, 0, 0.25, 0.5)), labels: among(1, 0, 0.25, 0.5), inputs: counts, refusal: last},
		"many after counts":         {table: tableOf("", counts, between(1, 500, 700)), labels: between(1, 500, 700), inputs: counts, refusal: last},
		"among other names":         {table: tableOf("cue,coh,hit,rt", ratings[0], reals(1), numbered, reals(2)), labels: numbered, inputs: []column{ratings[0], reals(1), reals(2)}, refusal: "--label-column hit"},
		"many rare values":          {table: tableOf("", between(1, 200, 310), measures), labels: between(1, 200, 310), inputs: measures, refusal: "as a measurement does"},
	})
}

func TestLeavesOutIdentifiers(t *testing.T) {
	measures := several(3, reals)
	var (
		fromZero   column = func(row int) any { return row }
		downwards  column = func(row int) any { return fmt.Sprintf("%d.0", 1000-row) }
		withGaps   column = func(row int) any { return row + row/3 }
		shuffled   column = func(row int) any { return row * 77 % tableRows }
		subset     column = func(row int) any { return row * 77 % 401 }
		restarting column = func(row int) any { return row % 100 }
		seconds    column = func(row int) any { return float64(row) / 4 }
		codes      column = func(row int) any { return fmt.Sprintf("s%03d", row) }
		hours      column = func(row int) any { return row % 24 }
		serials           = between(1, 100_000, 9_000_000).with(123456, 3, 4)
	)
	named := func(name string, id column) reading {
		return reading{table: tableOf(name+",a,b,c,label", id, measures, numbered), labels: numbered, inputs: measures, note: "column 1.* is left out"}
	}
	doubtful := func(name string, id column) reading {
		test := named(name, id)
		test.refusal, test.note = "column 1 .*--drop-columns "+name+".*--drop-columns none", ""
		return test
	}
	kept := func(name string, id column, drop, note string) reading {
		test := named(name, id)
		test.source.DropColumns, test.inputs, test.note = drop, append([]column{id}, measures...), note
		return test
	}
	readings := map[string]reading{
		"from 0":                 named("k", fromZero),
		"downwards":              named("k", downwards),
		"shuffled, by name":      named("cell_id", shuffled),
		"codes":                  named("SampleID", codes),
		"without a header":       {table: tableOf("", fromZero, measures, numbered), labels: numbered, inputs: measures, note: "labels are taken from column 5.*column 1 is left out, since it counts the rows"},
		"before the labels":      {table: tableOf("", counter, numbered, measures), labels: numbered, inputs: measures, note: "column 2.*column 1 is left out"},
		"two indices":            {table: tableOf(",Unnamed: 0.1,k,a,b,c", restarting, fromZero, numbered, measures), labels: numbered, inputs: measures, note: "column 1 is left out.*column 2"},
		"deep in a wide table":   {table: tableOf("", numbered, several(40, reals), counter, several(40, reals)), labels: numbered, inputs: slices.Repeat(several(40, reals), 2), note: "column 42 is left out"},
		"with gaps":              named("trial", withGaps),
		"with gaps, unnamed":     doubtful("k", withGaps),
		"shuffled":               doubtful("k", shuffled),
		"part of a shuffled one": doubtful("k", subset),
		"restarting":             doubtful("k", restarting),
		"restarting, by name":    doubtful("trial", hours),
		"time":                   doubtful("k", seconds),
		"onsets":                 doubtful("k", func(row int) any { return float64(row*row) / 7 }),
		"pairs":                  doubtful("k", func(row int) any { return row / 2 }),
		"labels again":           kept("label_code", numbered, "", "may hold labels, but is among the inputs"),
		"onsets with a tie":      doubtful("k", func(row int) any { return float64(row-row/299) / 7 }),
		"blocks":                 doubtful("block", func(row int) any { return row / 50 }),
		"many times":             {table: tableOf("a,b,c,d,e,f,label", slices.Repeat([]column{seconds}, 5), reals(1), numbered), labels: numbered, inputs: []column{reals(1)}, refusal: "--drop-columns a,b,c,d,e"},
		"animals":                doubtful("mouse_id", between(1, 11, 16)),
		"serial numbers":         {table: tableOf("", serials, worded, measures), labels: worded, inputs: measures, refusal: "--label-column 2 --drop-columns 1"},
		"hours of the day":       kept("hr", hours, "", ""),
		"large measurements":     kept("mass", between(1, 1000, 9000), "", ""),
		"a name like id":         kept("humid", between(1, 11, 16), "", ""),
		"kept on request":        kept("trial", counter, "none", "column 1.* is among the inputs, though it counts the rows"),
		"the only input":         {table: tableOf("label,trial", numbered, counter), labels: numbered, inputs: []column{counter}, note: "among the inputs"},
		"beside one input":       {table: tableOf("label,k,a", numbered, counter, reals(1)), labels: numbered, inputs: []column{reals(1)}, note: "left out"},
		"all inputs rise":        {table: tableOf("label,a,b,c", numbered, counter, withGaps, fromZero), labels: numbered, inputs: []column{counter, withGaps, fromZero}, note: "each counts the rows"},
	}
	for name := range strings.FieldsSeq("trial sample_id PassengerId rownames X level_0 ...1 Nr.") {
		readings[name] = named(name, counter)
	}
	checkReadings(t, readings)
}

func TestDropsColumns(t *testing.T) {
	measures, area := several(2, reals), among(1, "V1", "S1")
	drop := func(list string) reading {
		return reading{table: tableOf(`label,a,"x, raw",b,7,Area`, numbered, measures[0], reals(7), measures[1], reals(8), area), source: Source{DropColumns: list}, labels: numbered, inputs: measures}
	}
	checkReadings(t, map[string]reading{
		"by name":         drop(`"x, raw",7, area`),
		"by number":       drop("3,5,last"),
		"beside words":    {table: tableOf("species,area,a,b", worded, area, measures), labels: worded, inputs: measures, refusal: `"area".*"[VS]1".*add --label-column species --drop-columns area$`},
		"several at once": {table: tableOf("a,area,b,side,trial,label", measures[0], area, measures[1], among(2, "l", "r"), between(1, 0, 0).with(1, 3), numbered), source: Source{DropColumns: "trial"}, labels: numbered, inputs: measures, refusal: "--drop-columns area,side,trial"},
		"with late gaps":  {table: tableOf("label,a,age,b", numbered, measures[0], reals(3).with("", 280), measures[1]), labels: numbered, inputs: measures, refusal: `row 282, column 3 \("age"\) is empty`},
		"under numbers":   {table: tableOf("0,1,2,3,4,5,6,7", numbered, area, several(6, reals)), source: Source{Header: "yes"}, labels: numbered, inputs: several(6, reals), refusal: "--label-column first --drop-columns 1", note: "^$"},
	})
}

func TestTellsHeadersFromSamples(t *testing.T) {
	counts, measures, many := several(4, spikes), several(4, reals), several(20, reals)
	series := func(count int, format func(i int) any) string {
		var names []string
		for i := range count {
			names = append(names, fmt.Sprint(format(i)))
		}
		return strings.Join(names, ",")
	}
	upTo := func(count int) string { return series(count, func(i int) any { return i }) }
	last, header, title := Source{LabelColumn: "last"}, "numbers in row 1 are taken for a header", "row 1 is skipped as a title"
	ramp := []column{spikes(1).with(1, 0), spikes(2).with(2, 0)}
	checkReadings(t, map[string]reading{
		"pandas's, over whole numbers": {table: tableOf(upTo(5), counts, numbered), source: last, labels: numbered, inputs: counts, note: header},
		"joined, labels last":          {table: tableOf(upTo(20)+",0", many, numbered), source: last, labels: numbered, inputs: many, note: header},
		"joined, labels first":         {table: tableOf("0,"+upTo(4), numbered, measures), labels: numbered, inputs: measures, note: header},
		"joined, with an index":        {table: tableOf(","+upTo(4)+",0", counter, measures, numbered), source: last, labels: numbered, inputs: measures, note: header},
		"from 1":                       {table: tableOf("1,2,3,4,5", measures, numbered), source: last, labels: numbered, inputs: measures, note: header},
		"wavelengths":                  {table: tableOf("kind,"+series(20, func(i int) any { return 400 + 2.5*float64(i) }), worded, many), labels: worded, inputs: many, note: header},
		"frequencies":                  {table: tableOf(series(21, func(i int) any { return 1 << i }), many, numbered), source: last, labels: numbered, inputs: many, refusal: "--header yes"},
		"a word and numbers":           {table: tableOf("k,3.5,1.5,2.5,0.5", worded, measures), labels: worded, inputs: measures, refusal: `"k", as no other label`, note: "labels are taken"},
		"mostly numbers":               {table: tableOf("3.5,9.5,mean,1.5,0", measures, numbered), source: last, labels: numbered, inputs: measures, refusal: "--header yes"},
		"three frames joined":          {table: tableOf(upTo(4)+","+upTo(4)+",0", counts, counts, numbered), source: last, labels: numbered, inputs: slices.Repeat(counts, 2), note: header},
		"some columns removed":         {table: tableOf("0,2,31,40,41", counts, numbered), source: last, labels: numbered, inputs: counts, refusal: "--header yes"},
		"a few columns removed":        {table: tableOf("0,1,3,4,6,7,8", several(6, spikes), numbered), source: last, labels: numbered, inputs: several(6, spikes), refusal: "--header yes"},
		"channels":                     {table: tableOf("17.0,3.0,25.0,4.0,0.0", measures, numbered), source: last, labels: numbered, inputs: measures, refusal: "--header yes"},
		"years":                        {table: tableOf("2004,2001,2002,2000,k", counts, numbered), source: last, labels: numbered, inputs: counts, note: header},
		"in doubt":                     {table: tableOf(upTo(3), numbered, counts[:2]), source: Source{LabelColumn: "first"}, labels: numbered, inputs: counts[:2], refusal: "--header yes.*--header no"},
		"said to be none":              {table: tableOf("", numbered, ramp), source: Source{LabelColumn: "1", Header: "no"}, labels: numbered, inputs: ramp},
		"said to be one":               {table: tableOf("A title\n7,3,3,1,2", measures, numbered), source: Source{LabelColumn: "last", Header: "yes"}, labels: numbered, inputs: measures, note: title},
		"counts":                       {table: tableOf("sep=,\n300,20", many, numbered), source: last, labels: numbered, inputs: many, note: "2 rows up to row 2"},
		"counts and classes":           {table: tableOf("300,20,low,mid,high", many, numbered), source: last, labels: numbered, inputs: many, note: title},
		"counts as wide as a sample":   {table: tableOf("300,4,low,mid,high", measures, numbered), labels: numbered, inputs: measures, note: title},
	})
}

func TestRefusesLabelsWithoutAValue(t *testing.T) {
	refusals := map[string]refusal{}
	for _, gap := range []string{"NA", "?", "N/A", "#N/A", "#DIV/0!", "<NA>", "<undefined>", "b'?'", "NULL", `\N`, "None", "null", ".", "-", "-999"} {
		table := tableOf("a,label", reals(1), worded.with(gap, 250, 260, 270))
		refusals[gap] = refusal{files: files{"d.csv": table}, source: Source{ValidationFraction: 0.2}, want: `row 252, column 2 \("label"\).*no value`}
	}
	refusals["a code"] = refusal{files: files{"d.csv": tableOf("a,label", reals(1), numbered.with(99, 250, 260))}, source: Source{ValidationFraction: 0.2}, want: "row 252.*no value"}
	checkRefusals(t, refusals)
	none := among(1, "none", "mild", "-")
	checkReadings(t, map[string]reading{"a class called none": {table: tableOf("a,label", reals(1), none), labels: none, inputs: []column{reals(1)}, note: `"none" is taken for a class`}})
}

func TestRefusesColumnsThatCannotBe(t *testing.T) {
	table := func(content string, source Source, want string) refusal {
		source.ValidationFraction = 0.2
		return refusal{files: files{"d.csv": content}, source: source, want: want}
	}
	plain := tableOf("a,b,label", several(2, reals), numbered)
	checkRefusals(t, map[string]refusal{
		"no labels at all":    table(tableOf("", several(3, reals)), Source{}, "no column looks like labels"),
		"a slip of case":      table(tableOf("a,label", reals(1), worded.with("PV", 9)), Source{}, `"pv".*row 11.*"PV"`),
		"a slip among labels": table(tableOf("", numbered.with("l", 9), several(4, spikes)), Source{}, `row 10, column 1 is "l"`),
		"odd numbers":         table(tableOf("a,label", among(1, "(1.5)", "(2.5)", 3), numbered), Source{}, "not a plain number"),
		"a wrong count":       table(tableOf("310,4", several(4, reals), numbered), Source{}, "310 samples, but 300 follow"),
		"a shifted row":       table(tableOf("label,a,b", numbered, several(2, reals))+"1,2\n1,2,3\n", Source{DropColumns: "b"}, "row 302 ends at column 2"),
		"no such column":      table(plain, Source{DropColumns: "a,c"}, `^--drop-columns "c": d.csv has no such column`),
		"an open quote":       table(plain, Source{DropColumns: `"a`}, `^--drop-columns`),
		"the labels":          table(plain, Source{DropColumns: "3", LabelColumn: "label"}, `^--drop-columns.*its labels`),
		"every input":         table(plain, Source{DropColumns: "a,b"}, "no column of inputs"),
		"another answer":      table(plain, Source{Header: "true"}, "^--header must be yes or no"),
		"not a table":         {source: Source{Data: "mnist", DropColumns: "1"}, want: "^--drop-columns has no effect"},
	})
}

func TestValidationFollowsTheTrainingTable(t *testing.T) {
	train, test := trainSample.sheet().set(0, 0, "k").labelLast(), testSample.sheet().set(0, 0, "k").labelLast()
	pair := func(train, test sheet) form {
		return form{files: files{"train.csv": train.csv(), "test.csv": test.csv()}, source: Source{LabelColumn: "last"}}
	}
	numbers := sheet{strings.Split("0,1,2,3,4,5,6,7,8,9,0", ",")}
	checkForms(t, setOf(t, trainSample, testSample), map[string]form{
		"a counter too short to show":  pair(train.indexed("q")[1:], test.indexed("q")[1:]),
		"a counter in training alone":  pair(train.indexed("trial"), test),
		"and no header in validation":  pair(train.indexed("trial"), test[1:]),
		"an index in validation alone": pair(train, test.indexed("")),
		"a header in validation alone": pair(train.indexed("q")[1:], test.indexed("q")),
		"labels elsewhere":             pair(train, testSample.sheet().set(0, 0, "k")),
		"the same header of numbers":   pair(append(numbers[:1:1], train[1:]...), append(numbers[:1:1], test[1:]...)),
	})
}

func TestTablesThatDifferInTheirColumnsAreNoted(t *testing.T) {
	table := func(header string, more ...column) string { return tableOf(header, numbered, several(2, reals), more) }
	files{"a.csv": table("label,a,b"), "b.csv": table("label,b,a"), "c.csv": table("label,a,c"), "d.csv": table("label,a,b,area", among(1, "V1", "S1"))}.enter(t)
	for want, source := range map[string]Source{
		`"c") is named otherwise`:          {Data: "a.csv", Validation: "c.csv"},
		"in b.csv, the columns of":         {List: []string{"a.csv", "b.csv"}, ValidationFraction: 0.2},
		`a.csv, there is no column "area"`: {List: []string{"d.csv", "a.csv"}, ValidationFraction: 0.2, DropColumns: "area"},
	} {
		if set, err := Load(t.Context(), source); err != nil {
			t.Error(err)
		} else if notes := set.Notes(); len(notes) != 1 || !strings.Contains(notes[0], want) {
			t.Errorf("the notes are %q, want %s", notes, want)
		}
	}
}
