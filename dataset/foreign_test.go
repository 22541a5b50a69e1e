package dataset

import (
	"archive/zip"
	"regexp"
	"strings"
	"testing"
)

func TestRefusalGivesThePythonThatConverts(t *testing.T) {
	const pickle = "\x80\x04\x95"
	file := func(name, content string, want ...string) refusal {
		for i := range want {
			want[i] = regexp.QuoteMeta(strings.ReplaceAll(want[i], `\`, "/")) // as checkRefusals sees a backslash
		}
		return refusal{files: files{name: content, "taken.npz": ""}, source: Source{Data: name}, want: strings.Join(want, ".*")}
	}
	checkRefusals(t, map[string]refusal{
		"MATLAB":        file("d.mat", "MATLAB 5.0 MAT-file", "\nimport numpy, scipy.io; d = scipy.io.loadmat(open('d.mat', 'rb'))\nnumpy.savez('d.npz', "),
		"MATLAB 7.3":    file("d.mat", "MATLAB 7.3 MAT-file", "h5py.File(open('d.mat', 'rb'))", "\nnumpy.savez('d.npz', ", "[...].T "),
		"HDF5":          file("a/d.h5", "\x89HDF\r\n", "\nimport h5py, numpy; ", "'a/", "d.h5'", "\nnumpy.savez('d.npz', "),
		"a pickle":      file("d.pkl.gz", gzipped(pickle), "runs code", "\nimport gzip, ", "pickle.load(gzip.open(open('d.pkl.gz', 'rb')), ", "savez('d.npz'"),
		"an old pickle": file("d.p", "(dp0\nS'x'\np1\ncnumpy.core.multiarray\n_reconstruct\n", "pickle.load(open('d.p', 'rb'), "),
		"an odd name":   file("it's TARGET\u202e.pkl", pickle, `open('it\'s TARGET\U0000202e.pkl', 'rb')`),
		"a name in use": file("taken.pkl", pickle, "savez('taken-2.npz'"),
		"in an archive": file("a.zip", files{"d.pkl": pickle}.zipped(zip.Store), "a file of its own"),
		"in a folder":   {files: files{"usps.h5": "\x89HDF\r\n", "README": "Digits\n"}, want: "^usps.h5: .*h5py"},
	})
}

func TestAdvisesOnArraysThatHaveTheirSamplesLast(t *testing.T) {
	arrays := npyFiles(func(s sample) string { return npy("|u1", s.x, 2, 5, len(s.y)) }, plainY)
	oneHot := files{"y_train.npy": npy("|u1", make([]float64, 3*24), 3, 24)}
	checkRefusals(t, map[string]refusal{
		"the inputs":      {files: arrays, want: `moveaxis\(x, -1, 0\)$`},
		"the labels, too": {files: arrays.with(oneHot), want: `moveaxis\(x, -1, 0\) and y.T$`},
	})
}
