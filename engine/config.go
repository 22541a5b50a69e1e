package engine

import (
	"cmp"

	"github.com/gpurun/gpurun/internal/settings"
)

// Config holds every setting of a run. Start from [DefaultConfig].
//
// The tags are the only definition of a setting: flags, sweep keys, JSON keys and CSV columns
// all take their names, defaults and help from here.
type Config struct {
	Data               string   `name:"data" group:"Data" default:"mnist" placeholder:"NAME|PATH" help:"A data set's name, folder or file."`
	Validation         string   `name:"validation" group:"Data" placeholder:"PATH" help:"Validate on this file or folder, not on the test split."`
	ValidationFraction float64  `name:"validation-fraction" group:"Data" placeholder:"F" help:"Validate on this share of the training samples, held out."`
	LabelColumn        string   `name:"label-column" group:"Data" placeholder:"NAME|NUMBER" help:"The column of a table that holds the labels."`
	DropColumns        string   `name:"drop-columns" group:"Data" placeholder:"A[,B...]" help:"Leave out these columns of a table, by name or number; none keeps counters of rows."`
	Header             string   `name:"header" group:"Data" placeholder:"yes|no" help:"Whether a table's first row names its columns (as the rows show)."`
	InputScale         *float64 `name:"input-scale" group:"Data" placeholder:"S" help:"Multiply inputs by this (1/255 for bytes, otherwise 1)."`
	NoCenter           bool     `name:"no-center" group:"Data" help:"Do not subtract the mean input."`
	Standardize        bool     `name:"standardize" group:"Data" help:"Give each input mean 0 and deviation 1 over the training split, in place of scaling and centring."`
	Sequence           string   `name:"sequence" group:"Data" placeholder:"TASKS" help:"Learn tasks in turn: permuted:T or split:T of --data, or the data sets A,B,... in its place."`

	Hidden     int      `name:"hidden" group:"Network" default:"100" help:"Units in each hidden layer."`
	Depth      int      `name:"depth" group:"Network" default:"1" help:"Hidden layers, at most 8."`
	Widths     Widths   `name:"widths" group:"Network" placeholder:"N1[,N2...]" help:"The units of each hidden layer, in place of --hidden and --depth."`
	Activation string   `name:"activation" group:"Network" default:"leaky-relu" choices:"leaky-relu,relu,elu,sigmoid" help:"leaky-relu, relu, elu or sigmoid."`
	Leak       float64  `name:"leak" group:"Network" default:"0.1" help:"Slope of leaky-relu below 0."`
	Loss       string   `name:"loss" group:"Network" default:"mse" choices:"mse,cross-entropy" help:"mse or cross-entropy."`
	InitStd    PerLayer `name:"init-std" group:"Network" default:"0.01" help:"Deviation of the initial weights; a,b for the hidden layers and the output."`
	Init       string   `name:"init" group:"Network" placeholder:"FILE.npz" help:"Start from this file's arrays w1, w2 and so on, which give the sizes."`

	LR          PerLayer `name:"lr" group:"Learning" default:"0.01" help:"Learning rate; a,b for the hidden layers and the output."`
	Optimizer   string   `name:"optimizer" group:"Learning" default:"sgd" choices:"sgd,adam" help:"sgd or adam."`
	WeightDecay float64  `name:"weight-decay" group:"Learning" placeholder:"L" help:"Add -lr*L*w to every proposal."`
	Feedback    string   `name:"feedback" group:"Learning" default:"transpose" choices:"transpose,random" help:"Pass errors down through the weights (transpose) or fixed random matrices (random)."`
	FeedbackStd float64  `name:"feedback-std" group:"Learning" default:"0.1" help:"Deviation of the random feedback."`
	Lazy        bool     `name:"lazy" group:"Learning" help:"Learn only from samples that are classified wrongly."`
	Sampling    string   `name:"sampling" group:"Learning" default:"replacement" choices:"replacement,shuffle" help:"Draw samples with replacement, or shuffle each epoch."`
	Order       string   `name:"order" group:"Learning" placeholder:"FILE.npy" help:"Present these training samples, counted from 0, then stop."`
	Seed        uint64   `name:"seed" group:"Learning" default:"1" help:"Seed of the weights, samples, masks and ties."`

	Mask         string    `name:"mask" group:"Masks" default:"none" choices:"none,synapse,neuron,subnet,output-only" help:"none, synapse, neuron, subnet or output-only."`
	Plastic      int       `name:"plastic" group:"Masks" default:"100" help:"Plastic units in each hidden layer, under a neuron mask or subnet."`
	MaskFraction Fractions `name:"mask-fraction" group:"Masks" placeholder:"F0[,F1]" help:"Plastic share of the hidden layers and the output under a synapse mask (the optimum for --paths)."`
	Paths        float64   `name:"paths" group:"Masks" default:"100" help:"Plastic paths from input to output that an optimal synapse mask keeps."`
	MaskDraw     string    `name:"mask-draw" group:"Masks" default:"fixed" choices:"fixed,per-sample,per-class,per-task" help:"fixed, per-sample, per-class or per-task."`

	Select         string  `name:"select" group:"Competition" default:"all" choices:"all,layer,neuron,by-error,by-activity" help:"all, layer, neuron, by-error or by-activity."`
	SelectFraction float64 `name:"select-fraction" group:"Competition" default:"0.1" help:"Share of the candidates that win."`

	CacheThreshold float64 `name:"cache-threshold" group:"Synaptic caching" placeholder:"T" help:"Cache changes, and consolidate them at this size (0 is off)."`
	CacheCost      float64 `name:"cache-cost" group:"Synaptic caching" default:"0.01" help:"Upkeep of transient weight, each step."`
	CacheDecay     float64 `name:"cache-decay" group:"Synaptic caching" default:"0.001" help:"Share of transient weight lost each step."`
	CacheSpread    bool    `name:"cache-spread" group:"Synaptic caching" help:"Apply the mask to consolidation only."`
	CacheTrigger   string  `name:"cache-trigger" group:"Synaptic caching" default:"synapse" choices:"synapse,neuron,neuron-sum" help:"Consolidate each synapse at the threshold, or a whole neuron once any of its synapses, or their sum, is there."`

	State   string `name:"state" group:"Your own rule" placeholder:"FORMULA" help:"The new value of each synapse's state s, such as '0.9*s + dw'."`
	Propose string `name:"propose" group:"Your own rule" default:"dw" help:"The change that each synapse proposes: a formula of dw, w, w0, s, pre, post, err, lr, t, layer and output."`
	Score   string `name:"score" group:"Your own rule" default:"abs(dw)" help:"The formula by which --select layer and neuron rank synapses, largest first."`
	Cost    string `name:"cost" group:"Your own rule" placeholder:"FORMULA" help:"The cost of a write dw, summed into m_cost."`
	Param   Params `name:"param" group:"Your own rule" placeholder:"NAME=X[,...]" help:"Constants for the formulas."`

	Alpha       Exponents `name:"alpha" group:"Energy" placeholder:"A[,A...]" help:"Also sum |change|^A."`
	PerSynapse  bool      `name:"per-synapse" group:"Energy" help:"Keep m0, m1 and any m_cost for each synapse, and report the inverse Simpson index."`
	SimpsonFrom int64     `name:"simpson-from" group:"Energy" placeholder:"SAMPLES" help:"Leave this many first samples out of the Simpson index."`

	TargetAccuracy float64 `name:"target-accuracy" group:"Stopping" default:"0.95" help:"Stop at this validation accuracy (0 is no target)."`
	ValidateEvery  int64   `name:"validate-every" group:"Stopping" default:"1000" help:"Samples between validations."`
	MaxSamples     *int64  `name:"max-samples" group:"Stopping" placeholder:"SAMPLES" help:"Stop after this many samples, for each task (30 epochs)."`
	MaxM0          float64 `name:"max-m0" group:"Stopping" placeholder:"X" help:"Stop at the first validation that misses the target once m0 has passed this (0 is off)."`
	MaxM1          float64 `name:"max-m1" group:"Stopping" placeholder:"X" help:"The same for m1. With both, both must be passed."`

	Device  string `name:"device" group:"Hardware" default:"auto" help:"auto (a GPU for a long run of a large network), cpu, cuda, cuda:I, or reference (the plain autodiff graph)."`
	Threads int    `name:"threads" group:"Hardware" placeholder:"N" help:"Most CPU threads to use (all available). It changes no result."`

	// optimum is the MaskFraction that Resolve derived from Paths, if it did.
	optimum Fractions
	// restoredPaths is set by RestoreConfig.
	restoredPaths []restoredPath
}

// defaultConfig is worked out once, as a sweep needs it for each of its runs. It holds no
// pointer or slice, so its copies share nothing.
var defaultConfig = settings.Defaults[Config]()

// DefaultConfig returns the paper's standard run: 100 hidden units learn MNIST to 95%.
func DefaultConfig() Config { return defaultConfig }

// withLaterDefaults completes a Config that was written field by field, before some settings
// existed. Their empty words mark it, so that a 0 in any other Config is still an error.
func (c Config) withLaterDefaults() Config {
	if c.Feedback == "" || c.CacheTrigger == "" {
		c.Depth, c.FeedbackStd = cmp.Or(c.Depth, defaultConfig.Depth), cmp.Or(c.FeedbackStd, defaultConfig.FeedbackStd)
		c.Feedback, c.CacheTrigger = cmp.Or(c.Feedback, defaultConfig.Feedback), cmp.Or(c.CacheTrigger, defaultConfig.CacheTrigger)
	}
	c.Propose, c.Score = cmp.Or(c.Propose, defaultConfig.Propose), cmp.Or(c.Score, defaultConfig.Score)
	return c
}
