version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - intrange
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      # What goes to a person, mostly on standard error, has nowhere to report its failure.
      # Results go through internal/files/atomicfile or a checked write.
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    gocritic:
      disabled-checks:
        - ifElseChain # errors.AsType reads best as a chain
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # The descriptions of kernels are meant to read as assembly.
      - path: (^|/)_gen/
        text: dot.imports

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
