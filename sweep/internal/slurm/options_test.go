package slurm

import (
	"strings"
	"testing"
)

func TestOnlyQuietIsDropped(t *testing.T) {
	const same = "="
	for given, want := range map[string]string{
		"--quiet": "", "--qu": "", "-Q": "", "-QQ": "",
		"-HQ": "-H", "-QvHp gpu": "-vHp gpu", "-k -Q": "-k", "--hold --qui -t5": "--hold -t5", "--site-flag -Q -p gpu": "--site-flag -p gpu",
		// A Q or an a in a value is no option.
		"-JQuick": same, "-pa100": same, "-Hpa100": same, "-J -Q": same, "-J -a": same, "--comment -Q": same, "--job-name --array": same,
		"--qos high --account a --time 5 --nice=-5 --site-option value": same, "--verbose --wait --hint nomultithread --use-min-nodes": same,
	} {
		if want == same {
			want = given
		}
		got, err := parseOptions(strings.Fields(given))
		if err != nil || strings.Join(got.words, " ") != want || got.testOnly {
			t.Errorf("%s gave %+v, %v", given, got, err)
		}
	}
}

func TestTestOnlyIsRecognised(t *testing.T) {
	for _, given := range []string{"--test-only", "--te -H", "--test --hold"} {
		if got, err := parseOptions(strings.Fields(given)); err != nil || !got.testOnly || strings.Join(got.words, " ") != given {
			t.Errorf("%s gave %+v, %v", given, got, err)
		}
	}
}

func TestRefusedOptions(t *testing.T) {
	for want, cases := range map[string][]string{
		"--tasks sets its size": {"--array=0-3", "--arr=0-3", "--ar 0-3", "-a0-3", "-a 0-3", "-Ha0-3", "-p gpu -QOa 1", "--site-flag --arra=1"},
		"writes the job's":      {"--wrap=true", "--wr true"},
		"submits nothing":       {"--help", "--he", "-h", "-HV", "--usa", "--vers"},
		"is not an option":      {"gpu", "-H other.sh", "--hold other.sh", "--time=5 other.sh", "-p gpu other.sh", "--nice 5", "-H : -H", "-- other.sh", "-"},
		"needs a value":         {"-p", "-Ht", "--comment"},
	} {
		for _, given := range cases {
			if err := CheckOptions(strings.Fields(given)); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s gave %v", given, err)
			}
		}
	}
}
